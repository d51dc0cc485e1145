import json
import sys

import numpy as np
import pytest

from ecg_host.cli import COMMANDS
from ecg_host.simulate import simulate
from support import classify, cli, run, write_record

# Runs the command as if only the plain install were there.
PLAIN = """
import sys
EXTRAS = "aiohttp ai_edge_litert edfio jinja2 keras matplotlib pandas pooch pywt scipy sklearn tensorflow wfdb"
class Absent:
    def find_spec(self, name, *rest):
        if name in EXTRAS.split():
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Absent())
from ecg_host.cli import main
main()
"""


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(command):
    assert command in cli("--help").stdout
    assert "Usage" in cli(command, "--help").stdout


def test_help_imports_no_numpy():
    script = (
        "import sys; from ecg_host.cli import main; main(['--help'], standalone_mode=False); print('numpy' in "
        "sys.modules)"
    )
    assert run(sys.executable, "-c", script).endswith(b"False\n")


def test_the_plain_install(tmp_path, processes):
    np.savetxt(tmp_path / "a.txt", simulate(10, 250).signal)
    record = write_record(tmp_path, "r", simulate(10, 250), 250)

    def plain(*arguments, code=0):
        return processes(*arguments, command=[sys.executable, "-c", PLAIN]).wait(code)

    assert "beats" in plain("classify", tmp_path / "a.txt", "--rate", 250).err
    assert "beats" in plain("demo", "--speed", 50).err
    assert "inference, native" in plain("bench").out
    assert "beats" in plain("classify", record).err
    record.with_suffix(".hea").write_text("r 1 250 2500\nr.dat 212 200/mV 12 0 0 0 0 MLII\n")
    assert "ecg-edge[host]" in plain("classify", record, code=2).err
    assert "ecg-edge[train]" in plain("train", "shoughi", "-o", tmp_path / "run", code=2).err
    assert "ecg-edge[web]" in plain("demo", "--web", code=2).err
    assert "ecg-edge[litert]" in plain("demo", "--engine", "litert", code=2).err


def test_bench_reports_each_stage():
    results = json.loads(cli("bench", "--model", "paper", "--json").stdout)
    assert [name.split(" (")[0] for name in results["stages"]] == [
        "filter and detect", "front end", "inference, native", "inference, litert", "whole pipeline, live",
    ]  # fmt: skip
    assert all(0 < s["median_s"] <= s["p99_s"] <= s["worst_s"] for s in results["stages"].values())
    assert results["signal_delay"]["within_budget"]
    assert results["peak_memory_bytes"] < 60e6


def test_thresholds_reach_the_events(tmp_path):
    record = write_record(tmp_path, "r", simulate(30, 250, pattern="N"), 250)
    assert classify(record, kind="tachycardia") == []
    assert len(classify(record, "--threshold", "tachycardia-bpm=60", kind="tachycardia")) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("classify nowhere.csv", "No such file"),
        ("classify x --rate 10", "50 to 2000"),
        ("classify x --model nowhere", "cannot read the model"),
        ("classify x --threshold pause=2", "pause_s"),
        ("classify x --threshold pause_s", "pause_s=2"),
        ("monitor x --board bitalino --rate 250", "100 or 1000"),
        ("monitor x --record a.b.c", "cannot name"),
        ("replay x --speed 0", "above 0"),
        ("export nowhere -o x.tflite", "not a finished training run"),
        ("export default", "--c"),
        ("evaluate --set nowhere", "ds2"),
        ("train nothing -o x", "shoughi"),
    ],
)
def test_bad_usage_names_the_cause(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in cli(*arguments.split(), code=2).stderr
    assert not list(tmp_path.iterdir())
