"""A night with a cardiac arrest in it gets the same verdict from every part of the product."""

import re
import subprocess

import numpy as np
from selenium.webdriver.common.by import By

from splicing import RATE, danger, hiss, samples, sinus
from support import STRICT_C, classify, cli, need_programs, run, wait_until


def night_with_an_arrest(data, asleep_s):
    """VT turns into VF, the wearer falls and the contact breaks, and then the heart stands still."""
    random, heart = np.random.default_rng(0), "mitdb/122"
    parts = sinus(data, heart, asleep_s)[0], danger(data, "vf", heart, random), np.full(samples(2), np.nan)
    return np.round(1000 * np.concatenate([*parts, hiss(240, random)]))


def test_classify_the_report_the_live_page_and_c_say_the_same(data, tmp_path, browser, processes):
    need_programs("cc")
    text = "".join(f"{sample:.0f}\n" for sample in night_with_an_arrest(data, 3600))
    (night := tmp_path / "night.txt").write_text(text)
    (row,) = classify(night, "--rate", RATE, "--summary", kind="summary")
    assert (row["verdict"], row["findings"][:3]) == ("vf", ["vf", "vt", "pause"])
    assert "possible pause of 4.0 min" in row["text"]

    cli("report", night, "--rate", RATE, "-o", tmp_path / "report.html")
    browser.get((tmp_path / "report.html").as_uri())
    assert browser.find_element(By.CLASS_NAME, "verdict").text == row["text"]

    cli("export", "default", "--c", tmp_path / "c")
    sources = (tmp_path / "c/extras/label_stdin.c", *tmp_path.glob("c/src/*.c"))
    run("cc", *STRICT_C, f"-I{tmp_path}/c/src", *sources, "-lm", "-o", tmp_path / "program")
    done = subprocess.run([tmp_path / "program", str(RATE)], input=text, text=True, capture_output=True, check=True)
    assert done.stderr.split() == [row["verdict"], *row["findings"]]

    monitor = processes("monitor", "-", "--rate", RATE, "--web", "--web-port", 0, stdin=subprocess.PIPE)
    monitor.popen.stdin.write(text)
    monitor.popen.stdin.flush()
    browser.get(wait_until(lambda: re.search(r"http://\S+", monitor.err))[0])
    wait_until(lambda: browser.find_element(By.ID, "verdict").text == row["text"])
    (run_in_words,) = re.findall(r"\d+ beats at \d+ bpm", row["text"])
    assert f"{run_in_words}, " in browser.find_element(By.ID, "events").text
    monitor.popen.stdin.close()
    assert row["text"] in monitor.wait().err
