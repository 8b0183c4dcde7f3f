"""The entry point of subgraph search."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from graphkin_engine.index.bundles import NO_BUNDLES, Bundles, edge_labels_of, unbundled
from graphkin_engine.index.graphs import Encoded, encode
from graphkin_engine.index.segment import IndexKind, Segment, View
from graphkin_engine.index.types import EDGE
from graphkin_engine.model.collection import IndexOptions
from graphkin_engine.model.packing import Packed, has_smarts
from graphkin_engine.model.result import NOTHING_YET, Part
from graphkin_engine.model.search import Subgraph
from graphkin_engine.running.pacing import paced
from graphkin_engine.running.run import Method, Run, clock
from graphkin_engine.running.type_costs import own_types
from graphkin_engine.smarts.fitting import Fitting
from graphkin_engine.smarts.needs import chemical_form, chemistry_read, has_facts
from graphkin_engine.subgraph.bounds.chemistry import fitted
from graphkin_engine.subgraph.bounds.constraints import (
    NO_CONSTRAINTS,
    Constraints,
    constraints_of,
    needs_constraints,
    sure_labels,
    types_read,
)
from graphkin_engine.subgraph.bounds.pattern import prepare
from graphkin_engine.subgraph.matching import Matching
from graphkin_engine.subgraph.sing.global_filter import graphs_with_features
from graphkin_engine.subgraph.sing.index import local_part, path_index
from graphkin_engine.subgraph.sing.paths import MOST_QUERY_PATHS, list_paths
from graphkin_engine.subgraph.verify import small
from graphkin_engine.subgraph.verify.duplicates import needs_comparing
from graphkin_engine.subgraph.verify.symmetry import NO_ORDER, Symmetry, find_symmetry
from graphkin_engine.subgraph.verify.task import NO_PATHS, Task
from graphkin_engine.subgraph.verify.verifier import VERIFIER

_MANY_EDGES = 10_000  # then each step of preparing a query can take a slice
_BRIEF = 200_000  # nanoseconds
_BY_COMPARING = Subgraph(matches="count", unique=True)  # an example, whose query has no wildcards to lead it there


def search(views: Sequence[View], query: Packed, request: Subgraph, run: Run) -> Iterator[Part]:
    kinds = _needs(request, run.options)
    run.plans.add("sing" if kinds else "scan")
    symmetry = None if request.unique and request.matches else Symmetry(1, NO_ORDER)
    is_tangled = symmetry is None and (needs_comparing(query) or request is _BY_COMPARING)
    chemical = chemical_form(views, query, request.stereo)
    if chemical and chemical.is_oriented and symmetry is None:
        symmetry, is_tangled = Symmetry(1, NO_ORDER), True
    breaks = [NOTHING_YET] * (query.size > _MANY_EDGES)
    for view in views:
        (segment, live), started = view, clock()
        first_row = segment.first_row(query.order)
        if first_row == len(segment) or not (encoding := _encoded(segment, query)):
            continue
        encoded, bundles = encoding
        yield from breaks
        fitting = Fitting(segment, chemical) if chemical and (has_smarts(query) or has_facts(view)) else None
        constraints: Constraints | None = NO_CONSTRAINTS
        if not fitting and needs_constraints(segment, query, request.induced):
            constraints = yield from paced(constraints_of(segment, query, request.induced))
        if constraints is None:
            continue
        yield from breaks
        pattern = prepare(encoded, constraints)
        run.count("window", len(segment) - first_row, (filtering := clock()) - started)
        if kinds:
            index = segment.index(kinds[0])
            edges_apart = unbundled(pattern.graph, encoded.arcs, bundles)
            paths = list_paths(edges_apart, max(int(index.depths[-1]), 1), MOST_QUERY_PATHS, query.is_directed)
            rows = graphs_with_features(index, live, first_row, paths)
            # The order of a listing follows the domains, so those must depend on no plan and no segment.
            local, own = (NO_PATHS, NO_PATHS) if request.matches == "all" else (local_part(index), local_part(paths))
            run.count("global", len(rows), clock() - filtering)
        else:
            rows, local, own = np.flatnonzero(live[first_row:]).astype(np.int32) + first_row, NO_PATHS, NO_PATHS
        if not len(rows) or clock() > started + _BRIEF:  # otherwise the matchers will yield soon
            yield NOTHING_YET
        if fitting and len(rows):
            pattern, rows = yield from paced(fitted(fitting, encoded, rows, request.matches == "all", run))
        if len(rows):
            symmetry = symmetry or (yield from find_symmetry(query, run))
            matching = Matching(segment, rows, query.order, request, symmetry, run)
            rules = matching.rules._replace(stereo=fitting.stereo) if fitting else matching.rules
            task = Task(segment.graphs, local, pattern, own, rules, request.plan != "sing" and query.order > 0)
            if request.matches is None and request.wanted is None:
                is_plain = not (fitting or request.induced) and request.plan == "auto"
                yield from matching.holders(task, is_plain and small.can_decide(segment, pattern, len(rows)))
            else:
                yield from matching.parts_by_comparing(task, query) if is_tangled else matching.parts(task)


def _warm_up(view: View, query: Packed) -> None:
    pattern = prepare(view.segment.encode(query), NO_CONSTRAINTS)
    small.verdicts(view.segment.graphs, pattern.graph, pattern.ordering, np.zeros(0, np.int32))


def _encoded(segment: Segment, query: Packed) -> tuple[Encoded, Bundles] | None:
    """By the labels that its images must have; None if the segment lacks one."""
    vertices = sure_labels(query.vertex_names, segment.vertex_codes)
    edges = sure_labels(edge_labels_of(query), segment.members)
    if len(segment.vertex_names) in vertices or len(segment.members) in edges:
        return None
    of_edges, bundles = np.array(edges, np.int32), NO_BUNDLES
    if query.is_multigraph:
        own = own_types(query, EDGE).bundles
        of_edges, bundles = np.arange(own.length, dtype=np.int32), own._replace(member=of_edges[own.member])
    return encode(query, np.array(vertices, np.int32), of_edges), bundles


def _needs(request: Subgraph, options: IndexOptions | None) -> tuple[IndexKind[Any], ...]:
    return (path_index(options.path_length, request.plan == "sing"),) if options and request.plan != "scan" else ()


METHOD = Method(
    stages=("window", "global", "types", "recursion", "local", "match"),
    usual=Subgraph(),
    needs=_needs,
    search=search,
    examples=(Subgraph(), _BY_COMPARING),
    warm_up=_warm_up,
    verifiers=(VERIFIER.verify,),
    reads=lambda query, request: chemistry_read(query) or tuple(types_read(query).values()),
)
