import functools
import hashlib
import socket
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ecg_edge import InputError
from ecg_host.simulate import simulate
from ecg_train.data import downloading
from ecg_train.data.databases import Databases
from ecg_train.data.records import read_record
from ecg_train.data.splits import DS1, DS2, SVDB
from support import write_record


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(downloading, "_WAITS_S", [0] * len(downloading._WAITS_S))


class Handler(SimpleHTTPRequestHandler):
    """It counts connections, and spoils the next answers for a signal file as `faults` says."""

    protocol_version = "HTTP/1.1"
    connections, faults = 0, ()

    def setup(self):
        Handler.connections += 1
        super().setup()

    def do_GET(self):
        if not (self.path.endswith(".dat") and self.faults):
            super().do_GET()
            return
        fault = self.faults.pop(0)
        self.send_response(200 if fault == "cut" else fault)
        self.send_header("Content-Length", 100 if fault == "cut" else 0)
        self.end_headers()
        self.close_connection = fault == "cut"


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    monkeypatch.setattr(Handler, "connections", 0)
    monkeypatch.setattr(Handler, "faults", [])
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder = write_record(tmp_path / "site/mitdb/1.0.0", "100", simulate(10, 360), 360).parent
    sums = [f"{hashlib.sha256(file.read_bytes()).hexdigest()} {file.name}\n" for file in folder.iterdir()]
    (folder / "SHA256SUMS.txt").write_text("".join(sums))
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path / "site")) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield Databases(tmp_path / "cache", f"http://127.0.0.1:{server.server_port}"), folder
        server.shutdown()


def test_downloads_once(mirror, capsys):
    databases, folder = mirror
    assert read_record(databases.fetch(["mitdb/100"])[0]).rate == 360
    assert "Downloading" in capsys.readouterr().err
    (folder / "100.dat").unlink()
    assert databases.fetch(["mitdb/100"]) == [databases.root / "mitdb/100"]


def test_it_says_the_size_first_and_uses_one_connection(mirror, capsys):
    databases, folder = mirror
    databases.fetch(["mitdb/100"])
    size = sum(file.stat().st_size for file in folder.glob("100.*"))
    said = capsys.readouterr().err
    assert said.index(f"Downloading 3 files, about {size / 1000:.1f} kB") < said.index("GET")
    assert Handler.connections == 1


def test_a_busy_server_and_a_broken_connection_are_tried_again(mirror):
    databases, folder = mirror
    Handler.faults += [503, "cut", 429]
    assert databases.fetch(["mitdb/100"])[0].with_suffix(".dat").read_bytes() == (folder / "100.dat").read_bytes()


@pytest.mark.parametrize(("status", "tries"), [(503, 4), (404, 1)])
def test_it_gives_up_and_names_the_cause(mirror, status, tries):
    databases, _ = mirror
    Handler.faults += [status] * 10
    with pytest.raises(InputError, match=f"mitdb/100.dat: {status}"):
        databases.fetch(["mitdb/100"])
    assert len(Handler.faults) == 10 - tries


def test_a_database_with_folders_and_another_version(mirror):
    databases, folder = mirror
    site, name = folder.parents[1] / "ptb-xl/1.0.3", "records100/00000/00080_lr"
    write_record((site / name).parent, "00080_lr", simulate(10, 100), 100)
    files = (f"{name}.hea", f"{name}.dat")
    sums = [f"{hashlib.sha256((site / file).read_bytes()).hexdigest()} {file}" for file in files]
    (site / "SHA256SUMS.txt").write_text("\n".join(sums))
    assert read_record(databases.fetch([f"ptb-xl/{name}"])[0], annotated=False).rate == 100


@pytest.mark.parametrize(("place", "line"), [(".", "{}  training/A00/{}\n"), ("training", "{} *./A00/{}\n")])
def test_a_database_with_only_md5_digests_at_its_top_or_in_a_folder(place, line, mirror):
    databases, folder = mirror
    site, names = folder.parents[1] / "challenge-2017/1.0.0", ("A1.hea", "A1.mat", "A2.hea")
    (site / "training/A00").mkdir(parents=True)
    for name in (*names, "A3.hea"):
        (site / "training/A00" / name).write_text(name)
    (site / place / "MD5SUMS").write_text("".join(line.format(hashlib.md5(x.encode()).hexdigest(), x) for x in names))
    (site / "training/A00/A2.hea").write_text("corrupt")
    (record,) = databases.fetch(["challenge-2017/training/A00/A1"])
    assert record.with_suffix(".mat").read_text() == "A1.mat"
    for name, cause in (("A2", "MD5 hash"), ("A3", "no SHA256SUMS.txt or MD5SUMS lists it")):
        with pytest.raises(InputError, match=cause):
            databases.fetch([f"challenge-2017/training/A00/{name}"])


def test_a_corrupt_download_is_not_kept(mirror):
    databases, folder = mirror
    (folder / "100.dat").write_bytes(b"corrupt")
    with pytest.raises(InputError, match="SHA256"):
        databases.fetch(["mitdb/100"])
    assert not (databases.root / "mitdb/100.dat").exists()


def test_with_no_network_it_says_where_to_put_the_files(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=f"no connection.* in {tmp_path}/mitdb"):
            Databases(tmp_path, f"http://127.0.0.1:{closed.getsockname()[1]}").fetch(["mitdb/100"])


def test_the_sets():
    assert (len({*DS1, *DS2}), len(SVDB)) == (44, 52)
    assert not {"svdb/802", "svdb/805", "svdb/894"} & set(SVDB)
