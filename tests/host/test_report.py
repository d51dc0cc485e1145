"""The report, as a real browser shows and prints it."""

import base64
import re

import numpy as np
import pytest
from browsing import HOSTILE, overflows, resize, visit
from selenium.webdriver.common.by import By

from ecg_edge import Beat, Event
from ecg_edge.toolkit import LOOK, Beats
from ecg_host.simulate import simulate
from ecg_host.study.analysis import Analysis
from ecg_host.study.labels import Labels
from support import cli, label, write_record

RATE = 250
PAPERS_INCHES = {"A4": (8.27, 11.69), "Letter": (8.5, 11)}
WITH_VT = "N" * 8 + "V" * 6 + "NNNNSNNNVNVNVNVNNNNVVNNNN"


def text_of(browser, page):
    visit(browser, page.as_uri())
    return browser.find_element(By.TAG_NAME, "body").text


@pytest.mark.parametrize("seconds", [30, 4000])
def test_it_stands_alone_and_fits_any_screen(browser, tmp_path, seconds):
    patient = simulate(seconds, RATE, pattern="NNNNNNNNVNVNVNVNNNNNNNNNNNS")
    np.save(tmp_path / f"{HOSTILE}.npy", patient.signal)
    cli("report", tmp_path / f"{HOSTILE}.npy", "--rate", RATE, "-o", tmp_path / "r.html")
    text = text_of(browser, tmp_path / "r.html")
    for part in (HOSTILE, "not a diagnosis", f"Beats: {len(patient.times):,}", "bigeminy", "never trained on"):
        assert part in text
    assert "25 mm/s, height not calibrated" in text
    assert ("Hour by hour" in text, "mm/mV" in text) == (seconds > 3600, False)
    assert browser.execute_script("return [...document.images].every(i => i.naturalWidth && i.src.startsWith('data:'))")
    assert browser.find_element(By.CSS_SELECTOR, "figure img").size["width"] == pytest.approx(
        7.5 * 25 * 96 / 25.4, abs=1
    )
    for width in (1200, 360):
        resize(browser, width)
        assert not overflows(browser)
    assert browser.get_log("browser") == []


@pytest.mark.parametrize("paper", PAPERS_INCHES)
@pytest.mark.parametrize(("seconds", "pattern"), [(30, WITH_VT), (30.4, "N")])
def test_30_s_prints_whole_on_one_sheet(browser, tmp_path, paper, seconds, pattern):
    cli(
        "report", write_record(tmp_path, "a", simulate(seconds, RATE, pattern=pattern), RATE), "-o", tmp_path / "r.html"
    )
    assert re.search("25 mm/s, (5|10) mm/mV", text_of(browser, tmp_path / "r.html"))
    assert len(browser.find_elements(By.CSS_SELECTOR, "figure img")) == np.ceil(seconds / 7.5)
    width, height = PAPERS_INCHES[paper]
    printed = browser.execute_cdp_cmd("Page.printToPDF", {"paperWidth": width, "paperHeight": height})
    assert len(re.findall(rb"/Type /Page\b", base64.b64decode(printed["data"]))) == 1


def test_the_first_page_is_a_holter_summary_with_times_of_day(browser, tmp_path):
    patient = simulate(4000, RATE, pattern="N" * 1000 + WITH_VT + "N" * 9000)
    cli(
        "report",
        write_record(tmp_path, "a", patient, RATE),
        "--start",
        "2026-03-05T23:30:00",
        "-o",
        tmp_path / "r.html",
    )
    text, began = text_of(browser, tmp_path / "r.html"), patient.times[patient.labels.index("V")]
    at = f"23:{30 + int(began // 60)}:{int(began % 60):02}"
    in_order = [
        "Start: 5 March 2026, 23:30:00", "Duration: 66.7 min", "Usable: 100.0%", "Possible ventricular tachycardia",
        "Lowest rate", "Mean rate 72 bpm", "Highest rate", "AF burden None found", "PVCs", "Count, burden 12, 0.2% 1,",
        "Couplets, runs 1, 1 0, 0", f"Longest run 6 beats, 170 bpm, at {at}", "Fastest run",
        f"{at} Ventricular tachycardia", "Hour by hour", "\n23:30 30 min", "\n00:00 37 min", "Holter records",
    ]  # fmt: skip
    for part in in_order:
        assert part in text
        text = text.partition(part)[2]


def test_a_report_of_no_heartbeat_and_a_name_that_is_no_page(tmp_path):
    for seconds in (0.1, 30, 120):
        np.save(tmp_path / "flat.npy", np.zeros(round(seconds * RATE)))
        cli("report", tmp_path / "flat.npy", "--rate", RATE, "-o", tmp_path / "b.html")
        assert "No beats were found" in (tmp_path / "b.html").read_text()
    assert "not a page" in cli("report", tmp_path / "flat.npy", "-o", tmp_path / "flat.npy", code=2).stderr


def analysis_of(items):
    beats, events = Beats.among(items), [item for item in items if item.type == "event" and item.end is not None]
    return Analysis(Labels(beats, events, np.zeros(0, LOOK), np.zeros(len(beats), bool)))


def test_usable_share_and_heart_rate():
    signal = simulate(100, RATE, pattern="N", bpm=60).signal
    signal[10_000:15_000] = np.nan
    period = analysis_of(label(signal, RATE)).period(0, 100)
    assert period.usable_s == 80
    assert (period.lowest.bpm, period.mean_bpm, period.highest.bpm) == pytest.approx((60, 60, 60), abs=1)


def test_the_longest_run_and_the_fastest_may_differ():
    runs = [Event("v_run", 1, 9, beats=12, bpm=90), Event("v_run", 20, 21, beats=3, bpm=180)]
    ectopy = analysis_of([*runs, *(Beat(k, k, name, 1, 1) for k, name in enumerate("NSSNSSSNSSVN"))]).ectopy
    assert (ectopy("V").longest, ectopy("V").fastest) == tuple(runs)
    assert (ectopy("S").beats, ectopy("S").couplets) == (7, 2)
