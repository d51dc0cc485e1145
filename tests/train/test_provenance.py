"""What a cached stage, a checkpoint and a model file know of the code and data that they come from."""

import shutil
import subprocess

import pytest

from ecg_host.simulate import simulate
from ecg_train import provenance
from ecg_train.data.records import files_of
from ecg_train.provenance import commit, digest_of_code, digest_of_files
from support import need_programs, write_record

JOINED = "ecg_train.fitting.joined"
STAGES = ("teacher", "staging", "stream_fitting", "describing")


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A copy of ecg_train, which the digests are taken of in its place."""
    copy = shutil.copytree(provenance._PACKAGES["ecg_train"], tmp_path / "ecg_train")
    monkeypatch.setitem(provenance._PACKAGES, "ecg_train", copy)
    return copy


def stale_after(change):
    before = {stage: digest_of_code(f"{JOINED}.{stage}") for stage in STAGES}
    change()
    return {stage for stage in STAGES if digest_of_code(f"{JOINED}.{stage}") != before[stage]}


def append(file, text):
    return lambda: file.write_text(file.read_text() + text)


@pytest.mark.parametrize("module", ["targets", "records", "pairing", "catalogue", "splits"])
def test_a_module_that_the_stages_import_makes_them_all_stale(package, module):
    assert stale_after(append(package / f"data/{module}.py", "CHANGED = 1\n")) == set(STAGES)


def test_a_change_leaves_alone_the_stages_that_do_not_use_it(package):
    assert stale_after(append(package / "fitting/joined/stream_network.py", "CHANGED = 1\n")) == {"stream_fitting"}
    assert stale_after(append(package / "data/records.py", "# A comment.\n")) == set()


def test_the_compiled_core_counts(tmp_path, monkeypatch):
    (other := tmp_path / "core").write_bytes(provenance.CORE_LIBRARY.read_bytes() + b"\0")
    assert stale_after(lambda: monkeypatch.setattr(provenance, "CORE_LIBRARY", other)) == set(STAGES)


def test_a_module_is_left_out_only_if_no_other_imports_it():
    staging, bedside, scene = f"{JOINED}.staging", "ecg_train.data.scenes.bedside", "ecg_train.data.scenes.scene"
    assert bedside in provenance.modules_used_by([staging])
    used = provenance.modules_used_by([staging], unused=[bedside, scene])
    assert bedside not in used
    assert scene in used


@pytest.mark.parametrize("ending", [".hea", ".dat", ".atr"])
def test_the_digest_of_a_record_follows_each_of_its_files_and_not_its_place(tmp_path, ending):
    here, there = (write_record(tmp_path / name, "a", simulate(10, 360), 360) for name in ("here", "there"))
    assert digest_of_files(files_of([here])) == digest_of_files(files_of([there]))
    with there.with_suffix(ending).open("ab") as file:
        file.write(b"\n")
    assert digest_of_files(files_of([here])) != digest_of_files(files_of([there]))


def test_the_commit_is_that_of_the_code_and_says_if_it_has_changes(package):
    def git(*arguments):
        command = ("git", "-c", "user.name=a", "-c", "user.email=a@example.org", *arguments)
        return subprocess.run(command, cwd=package.parent, check=True, capture_output=True, text=True).stdout.strip()

    need_programs("git")
    git("init")
    git("commit", "--allow-empty", "-m", "Another project, which the install only lies in")
    assert commit() is None
    git("add", ".")
    git("commit", "-m", "The code")
    assert commit() == git("rev-parse", "HEAD")
    append(package / "recipe.py", "\n")()
    assert commit() == git("rev-parse", "HEAD") + "+changes"
