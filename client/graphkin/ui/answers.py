"""Searches that run or have ended. Their hits are kept, so that paging and downloading show what was found."""

import asyncio
import logging
import time
from collections import Counter
from secrets import token_urlsafe
from typing import Any

from graphkin import aio
from graphkin.report.page import funnel, legend
from graphkin.text import REASONS
from graphkin.ui.cards import Card, Finding
from graphkin_engine.model.errors import Error, NotFound, Overloaded
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.result import Hit

_MOST_FINDINGS, _MOST_IMAGES = 100_000, 10_000_000  # of one answer; a finding has an image for each query vertex
_MOST_RUNNING = 8
_MOST_KEPT, _MOST_FULL = 64, 3  # answers, and as many full ones as they may add up to
_log = logging.getLogger("graphkin")


class Answer:
    """The search starts at once. Only the event loop touches an answer."""

    def __init__(
        self, graphs: aio.Collection, version: int, query: Graph, search: str, options: dict[str, Any]
    ) -> None:
        flow = getattr(graphs.stream, search)(query, **options)
        self.token = token_urlsafe(16)
        self.graphs, self.version, self.query, self.search = graphs, version, query, search
        self.max_matches: int = options.get("max_matches", 1)  # in each graph
        self.state = "running"  # then "complete", "incomplete", "stopped" or "failed"
        self.cause = ""  # of the last three
        self.drawn: list[Card] = []  # the page that was last shown
        self._findings: list[Finding] = []
        self._matches = Counter[str]()  # by id
        self._room = min(_MOST_FINDINGS, _MOST_IMAGES // max(packed(query).order, 1))
        self._funnel = ""
        self._started, self._seconds = time.monotonic(), 0.0
        self._task = asyncio.create_task(self._collect(flow))

    async def _collect(self, flow: aio.Flow[Hit]) -> None:
        try:
            async with flow:
                async for hit in flow:
                    for at in range(len(hit.mappings or ()) or 1):
                        if len(self._findings) == self._room:
                            return self._end("incomplete", f"the page keeps {self._room:,} hits or matches at most")
                        self._matches[hit.id] += 1
                        self._findings.append(Finding(hit.distance, hit.id, self._matches[hit.id], hit, at))
            reason, stats = flow.source.reason, flow.source.stats
            self._funnel = funnel(stats) if stats.stages else ""
            self._end("complete" if flow.complete else "incomplete", REASONS.get(reason, reason or ""))
        except Error as error:
            self._end("failed", str(error))
        except Exception as error:
            _log.exception("A search failed")
            self._end("failed", f"the search failed with a {type(error).__name__}; the server's log has the details")

    def _end(self, state: str, cause: str) -> None:
        if self.is_running:
            self.state, self.cause, self._seconds = state, cause, time.monotonic() - self._started

    @property
    def is_running(self) -> bool:
        return self.state == "running"

    @property
    def fullness(self) -> float:
        return len(self._findings) / self._room

    def stop(self) -> None:
        self._end("stopped", "the search was stopped")
        self._task.cancel()

    async def wait(self, seconds: float) -> None:
        """Until it ends, or for so long."""
        await asyncio.wait([self._task], timeout=seconds)

    def findings(self) -> list[Finding]:
        """Those so far, by (distance, id)."""
        self._findings.sort()
        return list(self._findings)

    def summary(self) -> dict[str, Any]:
        return {
            "answer": self.token,
            "state": self.state,
            "cause": self.cause,
            "count": len(self._matches),
            "matches": len(self._findings),
            "capped": self.max_matches > 1 and self.max_matches in self._matches.values(),
            "seconds": time.monotonic() - self._started if self.is_running else self._seconds,
            "funnel": self._funnel,
            "legend": legend(self.search),
        }


class Answers:
    """By their tokens. Those that were read longest ago make room."""

    def __init__(self) -> None:
        self._kept: dict[str, Answer] = {}

    def start(self, graphs: aio.Collection, version: int, query: Graph, search: str, options: dict[str, Any]) -> Answer:
        if sum(each.is_running for each in self._kept.values()) >= _MOST_RUNNING:
            raise Overloaded(f"{_MOST_RUNNING} searches are running, which is the limit: try again when one has ended")
        answer = Answer(graphs, version, query, search, options)
        for old in [each for each in self._kept.values() if not each.is_running]:
            if len(self._kept) >= _MOST_KEPT or sum(each.fullness for each in self._kept.values()) > _MOST_FULL:
                del self._kept[old.token]
        self._kept[answer.token] = answer
        return answer

    def __getitem__(self, token: str) -> Answer:
        if token not in self._kept:
            raise NotFound("the server no longer has this answer: search again")
        self._kept[token] = self._kept.pop(token)
        return self._kept[token]

    def stop_all(self) -> None:
        for answer in self._kept.values():
            answer.stop()
