"""What the page can ask of a database. Each public coroutine is a call, and none of them writes."""

import asyncio
import math
from functools import partial
from pathlib import Path
from typing import Any

from graphkin import aio
from graphkin.api import Database
from graphkin.formats.detect import PARSERS
from graphkin.report.page import portrait
from graphkin.ui.answers import Answer, Answers
from graphkin.ui.cards import graph_cards, hit_cards, size_text
from graphkin.ui.downloads import FORMATS, Download, file_content
from graphkin.ui.edge_text import sample_edges
from graphkin.ui.form import MAX_UPLOAD_BYTES, Form
from graphkin.ui.queries import Asked, read_query
from graphkin.ui.workers import Workers
from graphkin_engine.model.collection import CollectionInfo
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.limits import brief
from graphkin_engine.model.slots import SLOTS

Reply = dict[str, Any]

_PAGE = 24
_DOWNLOAD_SECONDS = 600
_WRITTEN_SINCE = "The collection was written to after this search began, so a graph may differ from the one it found."


class Site:
    """`reading` has the options of `graphkin.read` that apply to each query."""

    def __init__(self, database: Database, title: str, first: str | None, reading: dict[str, Any]) -> None:
        self.workers, self.answers = Workers(), Answers()
        self._database = aio.Database(database)
        self._status = getattr(database._backend, "status", None)  # only a cluster has one
        self._title, self._first, self._reading = title, first or "default", reading
        self._downloading = asyncio.Semaphore(2)  # which leaves helpers for drawing

    async def about(self, _: Form) -> Reply:
        counts = {info.name: info.count for info in await self._database.collections()}
        return {
            "title": self._title,
            "collections": [{"name": name, "count": count} for name, count in counts.items()],
            "first": self._first if self._first in counts else next(iter(counts), None),
            "is_cluster": self._status is not None,
            "formats": sorted(PARSERS.keys() - {"tudataset"}),
            "upload_limit": MAX_UPLOAD_BYTES,
        }

    async def collection(self, form: Form) -> Reply:
        """What it holds, going by its first graph."""
        graphs = await self._database.collection(form.collection)
        info, first = await graphs.describe(), next(iter((await graphs.page(size=1)).graphs), Graph())
        return {
            "count": info.count,
            "directed": info.directed,
            "has_molecules": bool(first.smiles),
            "fields": list(first.metadata.items())[:8],
            "sample_edges": await asyncio.to_thread(sample_edges, first),
        }

    async def graphs(self, form: Form) -> Reply:
        graphs = await self._database.collection(form.collection)
        page = await graphs.page(form.after or None, _PAGE)
        cards, _ = await self.workers.run("drawing the graphs", partial(graph_cards, page.graphs))
        return {"cards": cards, "next": page.next}

    async def preview(self, form: Form) -> Reply:
        graphs = await self._database.collection(form.collection)
        query, notices = await self._query(form, graphs, await graphs.describe())
        html, _ = await self.workers.run("drawing the query", partial(portrait, query))
        return {"html": html, "size": size_text(query), "notices": notices}

    async def search(self, form: Form) -> Answer:
        options, graphs = form.options(), await self._database.collection(form.collection)
        query, _ = await self._query(form, graphs, info := await graphs.describe())
        return self.answers.start(graphs, info.version, query, form.search, options)

    async def _query(self, form: Form, graphs: aio.Collection, info: CollectionInfo) -> tuple[Graph, list[str]]:
        if form.kind == "graph":
            return await graphs.get(form.text), []
        return await self.workers.run("reading the query", partial(read_query, Asked(form, info, self._reading)))

    async def hits(self, form: Form) -> Reply:
        """A page of those so far; past their end, the last."""
        answer = self.answers[form.answer]
        findings, drawn = answer.findings(), {(card.id, card.match): card for card in answer.drawn}
        pages = max(math.ceil(len(findings) / _PAGE), 1)
        page = min(form.count("page", "the page") or 1, pages)
        shown = findings[(page - 1) * _PAGE : page * _PAGE]
        if new := [each for each in shown if (each.id, each.match) not in drawn]:
            graphs = await answer.graphs.get_many(list({each.id for each in new}))
            work = partial(hit_cards, answer.query, answer.search, new, graphs)
            drawn |= {(card.id, card.match): card for card in (await self.workers.run("drawing the hits", work))[0]}
        answer.drawn = cards = [drawn[each.id, each.match] for each in shown]
        return {"cards": cards, "page": page, "pages": pages, "notices": await _doubts(answer)}

    async def stop(self, form: Form) -> Reply:
        (answer := self.answers[form.answer]).stop()
        return answer.summary()

    async def download(self, form: Form) -> Download:
        if form.format not in FORMATS:
            raise InvalidInput(f"hits download as {' or '.join(FORMATS)}, not {brief(form.format)}")
        answer = self.answers[form.answer]
        name = Path(f"{'hits' if answer.state == 'complete' else 'hits-incomplete'}.{form.format}")
        findings = answer.findings()
        async with self._downloading:
            graphs = await answer.graphs.get_many(list({each.id for each in findings}))
            work = partial(file_content, name, findings, graphs, answer.max_matches > 1)
            content, notices = await self.workers.run(f"writing {name}", work, _DOWNLOAD_SECONDS)
        return Download(str(name), content, notices + await _doubts(answer))

    async def cluster(self, _: Form) -> Reply:
        if self._status is None:
            raise Unsupported("this page is not over a cluster")
        status = await asyncio.to_thread(self._status)
        return {
            "slots": SLOTS,
            "shards": list(map(_shard, status.shards)),
            "uncovered": [[span.start, span.stop] for span in status.uncovered],
            "replicas": status.fewest_replicas,
        }


async def _doubts(answer: Answer) -> list[str]:
    return [_WRITTEN_SINCE] if (await answer.graphs.describe()).version != answer.version else []


def _shard(shard: Any) -> Reply:
    problems = [shard.problem, *(f"in {name}: {problem}" for name, problem in sorted(shard.index_problems.items()))]
    state = {"slots": [shard.slots.start, shard.slots.stop], "lag": shard.lag, "running": shard.running}
    return {"address": shard.address, "up": shard.up, "problems": list(filter(None, problems))} | (
        state if shard.up else {}
    )
