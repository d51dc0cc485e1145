import json
import re
import socket
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from browsing import HOSTILE, overflows, request, resize
from fake_board import counts
from selenium.webdriver.common.by import By

from ecg_edge import Event, Monitor
from ecg_edge.toolkit import Outage, summary_of
from ecg_host.live.server import LivePage
from ecg_host.live.state import LiveState
from ecg_host.pages import server
from ecg_host.simulate import simulate
from support import jsonl, wait_until

PATIENT = simulate(30, 250, pattern="NNNNNNNNVNVNVNVNNNNNNNNNNNS")


def fed_state():
    state, monitor = LiveState(250, tuple("NSVFQ"), HOSTILE, 1.0), Monitor(250)
    state.add(PATIENT.signal, monitor.push(PATIENT.signal))
    state.bpm, state.summary = monitor.heart_rate, summary_of(monitor)
    return state


def shows(browser, name, text, state=None):
    def check():
        if state:
            state.add(PATIENT.signal[:1], [])  # keeps the link fresh
        return text in browser.find_element(By.ID, name).text

    return wait_until(check)


@pytest.mark.parametrize("width", [1200, 360])
def test_live_page(browser, width):
    browser.get("about:blank")
    browser.get_log("browser")
    resize(browser, width)
    with LivePage("127.0.0.1", 0) as page:
        page.state = state = fed_state()
        browser.get(page.url)
        shows(browser, "link", "Live", state)
        shows(browser, "counts", f"V ventricular\n{state.snapshot(0, 1)['counts']['V']}", state)
        shows(browser, "verdict", state.summary.text, state)
        assert browser.find_element(By.ID, "title").text == HOSTILE
        assert browser.execute_script(
            "return paper.marks.length > 1 && paper.chart.data[1].filter(Boolean).length > 500"
        )
        browser.find_element(By.XPATH, "//li[last()]/button").click()
        shows(browser, "strip-title", "Bigeminy at 00:06")
        assert browser.execute_script("return stripPaper.marks.filter(mark => mark[1] == 'V').length") == 4
        assert not overflows(browser)
        assert browser.get_log("browser") == []


def test_live_page_shows_no_stale_data_and_reconnects(browser):
    with LivePage("127.0.0.1", 0) as page:
        page.state = state = fed_state()
        browser.get(page.url)
        shows(browser, "bpm", "7", state)
        shows(browser, "link", "silent")
        assert (browser.find_element(By.ID, "bpm").text, browser.find_element(By.ID, "notice").text) == (
            "--",
            "Not live",
        )
    shows(browser, "link", "Not connected")
    with LivePage("127.0.0.1", urlsplit(page.url).port) as page:
        page.state = state = LiveState(250, tuple("NSVFQ"), "again")
        state.add(Outage(500, "lead_off"), [Event("lead_off", 0, None)])
        shows(browser, "quality", "Lead off", state)
        shows(browser, "events", "going on", state)


def status(page, path="/", **headers):
    return request(page.url, path, **headers)[0]


def test_host_and_origin_are_checked():
    with LivePage("127.0.0.1", 0) as page:
        assert status(page) == status(page, Host="localhost:1") == 200
        assert status(page, Host="other.example") == status(page, "/live", Origin="http://other.example") == 403
        assert status(page, "/..%2fserver.py") == status(page, "/strip/5") == 404


def test_serving_other_machines_needs_the_token(monkeypatch):
    monkeypatch.setattr(server, "_is_loopback", lambda host: False)  # it still listens on loopback alone
    with LivePage("127.0.0.1", 0) as page:
        assert status(page, f"/?{urlsplit(page.url).query}") == 200
        assert (
            status(page) == status(page, "/live") == status(page, "/strip/0") == status(page, "/?token=%C3%A9") == 403
        )


class Viewer:
    """A WebSocket client of the live page, which reads and answers only when it is told to."""

    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        self.stream = self.socket.makefile("rb")
        self.socket.sendall(
            b"GET /live HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
            b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
        )
        assert b" 101 " in self.stream.readline()
        while self.stream.readline().strip():
            pass

    def read(self):
        header = self.stream.read(2)
        assert header[:1] == b"\x81", "the server has ended the connection"
        size = header[1] if header[1] < 126 else int.from_bytes(self.stream.read(2 if header[1] == 126 else 8), "big")
        return json.loads(self.stream.read(size))

    def answer(self):
        self.socket.sendall(b"\x81\x80\0\0\0\0")  # an empty text frame, with its mask

    def beats(self):
        """Takes one update as the page does, and gives the number of beats that it counts."""
        update = self.read()
        self.answer()
        return sum(update.get("counts", {}).values())

    def close(self):
        self.stream.close()
        self.socket.close()


def test_labels_and_other_viewers_go_on_while_a_viewer_is_stalled(processes):
    # This server never drops a viewer, so whatever waited for the stalled one would wait for ever.
    program = "from ecg_host import cli; from ecg_host.live import server; server._ANSWER_S *= 1e4; cli.main()"
    arguments = ("monitor", "-", "--rate", 250, "--format", "jsonl", "--web", "--web-port", 0)
    monitor = processes(*arguments, command=[sys.executable, "-c", program], stdin=subprocess.PIPE)
    port = int(wait_until(lambda: re.search(r"127.0.0.1:(\d+)", monitor.err))[1])
    values, patient = counts(40, 250)

    def label_ten_seconds(start, viewer):
        print(*values[250 * start : 250 * (start + 10)], sep="\n", file=monitor.popen.stdin, flush=True)
        due = int((patient.times < start + 8).sum())
        wait_until(lambda: len(jsonl(monitor.out, "beat")) >= due)
        wait_until(lambda: viewer.beats() >= due)
        return due

    with monitor.popen.stdin, closing(Viewer(port)) as first:
        label_ten_seconds(0, first)
        with closing(Viewer(port)) as stalled, closing(Viewer(port)) as later:
            for start, viewer in ((10, first), (20, later), (30, first)):
                due = label_ten_seconds(start, viewer)
            # It was connected throughout. One update waited for it, and the next is of the present.
            assert stalled.beats() < due <= stalled.beats()
            monitor.popen.stdin.close()
            monitor.wait()  # nor does it hold up the end
    assert len(jsonl(monitor.out, "beat")) == len(patient.times)
