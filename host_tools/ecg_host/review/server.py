"""The review page's routes. They run one at a time, so each sees a whole state."""

import asyncio
import math
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from aiohttp import web

from ecg_edge import Event, InputError
from ecg_host.output.errors import explain
from ecg_host.output.marks import Mark
from ecg_host.output.messages import warn
from ecg_host.pages.server import HEADERS, Page, json_request, json_response
from ecg_host.review import views
from ecg_host.review.review import Review

_LONGEST_TRACE_S = 30
# A long recording's annotations are written once no decision has come for this long.
_LULL_S = 0.5
_REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"


def _number(given: Any, name: str, low: float = 0, high: float = math.inf) -> float:
    try:
        if low <= (value := float(given[name])) < high:
            return value
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise web.HTTPBadRequest(text=f"{name} must be a number from {low:g}, and under {high:g}.")


class ReviewPage(Page):
    assets, usual_port = Path(__file__).with_name("assets"), 8361

    def __init__(self, host: str, port: int | None, name: str, review: Review, marks: Sequence[Mark] = ()) -> None:
        super().__init__(host, port)
        self._name, self._review, self._marks = name, review, marks
        self._usual_beat = views.usual_beat(review)
        # A tab that was opened on an earlier run may show another recording, or another model's groups.
        self._run = secrets.token_hex(4)

    def routes(self) -> Sequence[web.RouteDef]:
        views_of = {"/state": self._state, "/group": self._group, "/trace": self._trace, "/report": self._report}
        return [*(web.get(path, handler) for path, handler in views_of.items()), web.post("/decide", self._decide)]

    def _view(self) -> views.View:
        return {**views.state_view(self._review), "name": self._name, "run": self._run, "usual": self._usual_beat}

    async def _state(self, request: web.Request) -> web.Response:
        return json_response(self._view())

    def _group_in(self, given: Any) -> int:
        return int(_number(given, "group", high=len(self._review.groups)))

    async def _group(self, request: web.Request) -> web.Response:
        index, turn = self._group_in(request.query), int(_number(request.query, "turn"))
        return json_response(views.group_view(self._review, index, turn))

    async def _trace(self, request: web.Request) -> web.Response:
        start, seconds = _number(request.query, "start"), _number(request.query, "seconds", 1, _LONGEST_TRACE_S)
        return json_response(views.trace_view(self._review, start, seconds))

    async def _report(self, request: web.Request) -> web.Response:
        from ecg_host.report.page import make_report

        review = self._review
        page = make_report(self._name, review.study, review.labels, review.summary, self._marks).encode(
            errors="replace"
        )
        headers = {**HEADERS, "Content-Security-Policy": _REPORT_POLICY}
        return web.Response(body=page, content_type="text/html", charset="utf-8", headers=headers)

    def _act(self, asked: dict[str, Any]) -> None:
        review, do, label = self._review, asked.get("do"), str(asked.get("label") or "")
        if do == "group":
            review.label_group(self._group_in(asked), label)
        elif do == "split":
            review.split_group(self._group_in(asked))
        elif do == "beat":
            review.label_beat(round(_number(asked, "time", high=review.study.seconds) * review.study.rate), label)
        elif do in ("confirm", "reject"):
            episode = Event(str(asked.get("kind")), _number(asked, "start"), _number(asked, "end"))
            review.judge_episode(episode, do == "confirm")
        elif do == "undo":
            review.undo()
        else:
            raise web.HTTPBadRequest(text="That is no decision.")

    def _save_in_a_lull(self, revision: int) -> None:
        try:
            if revision == self._review.revision:
                self._review.save_labels()
        except (InputError, OSError) as error:
            warn(f"the decision is saved, but not yet as annotations: {explain(error)}")

    async def _decide(self, request: web.Request) -> web.Response:
        """A decision is taken only from a tab that shows the latest state. Each answer has that state."""
        asked, before = await json_request(request), self._review.revision
        if (asked.get("run"), asked.get("revision")) != (self._run, before):
            refusal = (
                "Not saved: the review has changed in another tab, or was opened again. This tab is now up to date."
            )
            return json_response({**self._view(), "error": refusal}, web.HTTPConflict.status_code)
        try:
            self._act(asked)
        except (InputError, OSError) as error:
            outcome = "Not saved" if self._review.revision == before else "Saved, but not yet as annotations"
            return json_response(
                {**self._view(), "error": f"{outcome}: {explain(error)}"}, web.HTTPBadRequest.status_code
            )
        asyncio.get_running_loop().call_later(_LULL_S, self._save_in_a_lull, self._review.revision)
        return json_response(self._view())
