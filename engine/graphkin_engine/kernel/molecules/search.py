"""The search under the kernels `morgan` and `identity`."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from graphkin_engine.chem.apart import derive_one
from graphkin_engine.chem.fingerprints import identity_hash
from graphkin_engine.chem.recent import recall
from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.kernel.molecules import identity, morgan
from graphkin_engine.kernel.molecules.rows import unreadable
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import Part
from graphkin_engine.model.search import Kernel
from graphkin_engine.running.pacing import paced
from graphkin_engine.running.run import Run, clock

_REMEDY = "; store it again from a SMILES, delete it, or leave it out with where"


def molecule_index(request: Kernel) -> IndexKind[Any]:
    """A node asks for it before a search's deadline starts, which is the time to compile."""
    if request.kernel == "identity":
        return identity.index_kind()
    morgan.compile_search()
    return morgan.index_kind(request.depth)


def search_molecules(views: Sequence[View], query: Packed, request: Kernel, run: Run) -> Iterator[Part]:
    kind, is_morgan = molecule_index(request), request.kernel == "morgan"
    indexes = [_index_of(view, kind, request) for view in views]  # each may refuse the search, so all come first
    started, within = clock(), math.inf if request.within is None else request.within
    run.plans.add("scan")
    derive = morgan.derivation(request.depth) if is_morgan else identity_hash
    is_read = is_morgan and recall(query.smiles) is not None  # so it is quick, however long
    if (own := derive(query.smiles) if is_read else (yield from paced(derive_one(derive, query.smiles)))) is None:
        raise unreadable("the query", query.smiles, request.kernel)
    run.count("features", query.order, clock() - started)
    nearest_in, wanted = morgan.nearest_fingerprints if is_morgan else identity.nearest_identities, request.wanted
    for view, index in zip(views, indexes, strict=True):
        room = min(wanted or len(view.live), len(view.live))
        done: int | None = 0
        while done is not None:
            started = clock()
            hits, scored, done = nearest_in(view, index, own, done, room, within)
            if len(hits.ids) == wanted:  # a later step has nothing to add beyond this
                within = hits.distances[-1]
            run.count("score", scored, clock() - started)
            yield Part(hits, math.inf if done is None and view is views[-1] else 0, is_ordered=True)


def _index_of(view: View, kind: IndexKind[Any], request: Kernel) -> Any:
    index = view.segment.index(kind)
    if len(index.unmeasured) and len(rows := index.unmeasured[view.live[index.unmeasured] > 0]):
        what = f"the graph {brief(view.segment.ids(rows[:1])[0])}"
        raise unreadable(what, view.segment.smiles[rows[0]], request.kernel, _REMEDY)
    return index
