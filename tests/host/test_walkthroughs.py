"""The commands of the docs' walk-throughs, taken from the pages and run as a reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import wfdb

from ecg_host.simulate import simulate
from support import ROOT, run, wait_until, write_record

RATE = 250


def blocks_under(page, heading):
    section = (ROOT / "docs" / page).read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return run("sh", "-ec", script, cwd=folder, env={**os.environ, "PATH": path}, stdin=subprocess.DEVNULL).decode()


def test_a_night_from_the_board_to_the_report(processes, tmp_path):
    """Ten minutes of a replayed board stand for the night. It sends what the page's sketch does, with its rate."""
    np.save(tmp_path / "wearer.npy", simulate(700, RATE).signal)
    board = processes("replay", tmp_path / "wearer.npy", "--rate", RATE, "--board", "ecg-edge", "--speed", 100)
    (script,) = blocks_under("first-recording.md", "7. Record a night")
    port = wait_until(lambda: board.out.strip())
    printed = shell(script.replace("/dev/ttyACM0", port).replace("28800", "600"), tmp_path)
    assert re.search(r"^findings .* night  Findings: \d+ PVCs", printed, re.MULTILINE)
    assert wfdb.rdheader(str(tmp_path / "night")).sig_len == 600 * RATE
    assert "Duration: <b>10.0 min</b>" in (tmp_path / "night.html").read_text()


def test_a_folder_to_a_table_and_a_plot(tmp_path):
    for name, pattern in (("a", "N"), ("b", "NNNNNV"), ("c", "N")):
        write_record(tmp_path / "recordings", name, simulate(30, RATE, pattern=pattern), RATE)
    script, program = blocks_under("reports.md", "A folder to a table and a plot")
    shell(script, tmp_path)
    printed = run(sys.executable, "-c", program, cwd=tmp_path).decode()
    assert re.search(r"regular +2\nfindings +1\n.*Findings: 6 PVCs", printed, re.DOTALL)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_every_link_in_the_docs_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}

    broken = []
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', page.read_text()):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, link))
    assert broken == []
