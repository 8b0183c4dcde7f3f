"""The exact verifier: a depth-first search over vertex mappings, with an explicit stack so that it can pause.

A vertex with anchors either keeps an edge to one of them, which leaves few images, or keeps none. For the second case
it is only cut loose, and waits until it has a new anchor. So every image is tried only when no vertex has an anchor
left, and most mappings are refuted before that.

Where the untried images are too many to keep, a frame lists a window of them, and comes back for the next.
"""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import now
from graphkin_engine.compiled.jit import Array, step
from graphkin_engine.ged.bounds.multiset import edits_in
from graphkin_engine.ged.bounds.query import Query
from graphkin_engine.ged.verify import partial
from graphkin_engine.ged.verify.arc_edits import Stored, arc_edits
from graphkin_engine.ged.verify.partial import Pair, Totals, bound, edges_at, quarters, with_image
from graphkin_engine.ged.verify.priority import next_vertex

_VERTEX_BITS = 20  # a child is its rank, above its vertex
_WORK_BETWEEN_CLOCKS = 20_000
MANY_CHILDREN, WINDOW = 1 << 21, 1024

# A frame's totals have its `vertex` taken out, and `mapped` counts those before it. If the vertex may yet be cut
# loose, it has `anchors`; `closed` counts them in any case. Unless `resume` is 0, images from it on are not listed yet.
_OF_FRAME = ("extras", "mapped", "vertex", "anchors", "closed", "was_cut_at", "first_child", "end_child", "resume")
FRAME = np.dtype([(name, np.int64) for name in (*Totals._fields, *_OF_FRAME)], align=True)
PROGRESS = np.dtype([(name, np.int64) for name in ("depth", "limit", "lower", "upper", "states")], align=True)


class Stack(NamedTuple):
    """With the `Pair`, all that a paused verification needs to go on. The query has n vertices and m edges."""

    frames: Array  # FRAME [n + m + 1]
    children: Array  # int64, the images still to try at each depth
    seen: Array  # int64, for each graph vertex, the last state that considered it
    best: Array  # int32 [n], the mapping that costs `upper`
    progress: Array  # PROGRESS [1]
    many_children: int  # past so many in all, a frame keeps only a `window` of images
    window: int


def new_stack(query_order: int, query_size: int, order: int) -> Stack:
    frames = np.empty(query_order + query_size + 1, FRAME)
    children = np.empty(min(query_order * order, MANY_CHILDREN + query_order * WINDOW + order), np.int64)
    seen, best = np.zeros(order, np.int64), np.empty(query_order, np.int32)
    return Stack(frames, children, seen, best, np.zeros(1, PROGRESS), MANY_CHILDREN, WINDOW)


@step
def restart(pair: Pair, stack: Stack, order: int, padded: int, potential: int, extras: int) -> int:
    """Empty the mapping, and return its bound. `potential` and `extras` cover both whole graphs."""
    totals = partial.empty_mapping(pair, order, padded, abs(extras), potential)
    _enter(stack.frames[0], totals, extras, 0, 0)
    stack.progress[0].depth = -1
    return bound(totals)


@step
def _enter(frame: Any, totals: Totals, extras: int, mapped: int, first_child: int) -> None:
    _store(frame, totals)
    frame.extras, frame.mapped, frame.first_child = extras, mapped, first_child


@step
def _store(frame: Any, totals: Totals) -> None:
    frame.cost, frame.cross, frame.labels, frame.inner, frame.open_edges, frame.potential = totals


@step
def _load(frame: Any) -> Totals:
    return Totals(frame.cost, frame.cross, frame.labels, frame.inner, frame.open_edges, frame.potential)


@step
def _offer(pair: Pair, query: Query, children: Array, totals: Totals, u: int, v: int, limit: int, end: int) -> int:
    """Push v as an image for u unless a bound rules it out. Of twins, only the first free one is tried."""
    twin = pair.graph.twin[v]
    if twin >= 0 and pair.graph.partner[twin] < 0:
        return end
    child = with_image(pair, query, totals, u, v)
    least = bound(child)
    if least > limit:
        return end
    promise = min(max(4 * least - quarters(child), 0), 63)
    children[end] = (least << 6 | 63 - promise) << _VERTEX_BITS | v
    return end + 1


@step
def _choose(pair: Pair, query: Query, frame: Any) -> None:
    u, before = next_vertex(pair, query.order), _load(frame)
    totals = partial.take_out(pair, before, u)
    _store(frame, totals)
    frame.vertex, frame.closed, frame.resume = u, totals.cost - before.cost, 0


@step
def _expand(pair: Pair, stack: Stack, query: Query, padded: int, frame: Any, limit: int) -> None:
    """Push the images worth trying for the frame's vertex."""
    u, graph, totals = frame.vertex, pair.graph, _load(frame)
    stack.progress[0].states += 1
    state, end = stack.progress[0].states, frame.first_child
    # Twins of the query take their images in rising order. For that to lose nothing, they are never cut loose.
    lowest = max(frame.resume, 0 if pair.query.twin[u] < 0 else pair.query.partner[pair.query.twin[u]] + 1)

    for edge in edges_at(pair.query, u):
        w = pair.query.neighbour[edge]
        if partial.is_anchor(pair, w, u):
            for near in edges_at(graph, pair.query.partner[w]):
                v = graph.neighbour[near]
                if graph.partner[v] < 0 and v >= lowest and stack.seen[v] != state:
                    stack.seen[v] = state
                    end = _offer(pair, query, stack.children, totals, u, v, limit, end)

    # Any other image keeps none of u's edges to its anchors, and no part of a bound ever falls.
    may_lose_them = bound(partial.when_loose(pair, totals, u, frame.closed)) <= limit
    frame.anchors = frame.closed if may_lose_them and not query.has_twin[u] else 0
    if may_lose_them and not frame.anchors:
        room = 4 * limit - quarters(totals)
        for v in range(lowest, padded):
            own = 4 * (pair.query.label[u] != graph.label[v]) + 2 * edits_in(pair.query.open[u] - graph.open[v])
            if (own + graph.potential[v] <= room) & (graph.partner[v] < 0) & (stack.seen[v] != state):
                end = _offer(pair, query, stack.children, totals, u, v, limit, end)
    frame.end_child, frame.resume = end, 0
    if end > stack.many_children and end - frame.first_child > stack.window:
        _keep_window(stack.children, frame, padded, stack.window)


@step
def _image_of(child: int) -> int:
    return child & ((1 << _VERTEX_BITS) - 1)


@step
def _keep_window(children: Array, frame: Any, padded: int, window: int) -> None:
    lowest, end = padded, frame.first_child
    for at in range(frame.first_child, frame.end_child):
        lowest = min(lowest, _image_of(children[at]))
    for at in range(frame.first_child, frame.end_child):
        children[end] = children[at]
        end += _image_of(children[at]) < lowest + window
    frame.end_child, frame.resume = end, lowest + window


@step
def _pop_child(children: Array, frame: Any, limit: int) -> int:
    """Remove and return the most promising image that is still within the limit, or -1."""
    if frame.end_child == frame.first_child:
        return -1
    best = frame.first_child
    for at in range(best + 1, frame.end_child):
        if children[at] < children[best]:
            best = at
    child = children[best]
    frame.end_child -= 1
    children[best] = children[frame.end_child]
    return _image_of(child) if child >> (_VERTEX_BITS + 6) <= limit else -1


@step
def _undo(pair: Pair, frame: Any, depth: int) -> None:
    """Come back to this frame from the one after it."""
    if pair.cut_at[frame.vertex] == depth:
        partial.cut_loose(pair, frame.vertex, -frame.anchors, frame.was_cut_at)
        frame.anchors, frame.end_child = 0, frame.first_child
    else:
        partial.unmap(pair, frame.vertex)


@step
def descend(pair: Pair, stack: Stack, query: Query, stored: Stored, until: int) -> bool:
    """Look for mappings that cost at most `progress.limit`, lowering `upper` and the limit with each one found.

    Returns True when no cheaper one can exist, and False if the clock reached `until` first; call again to go on.
    """
    progress, padded = stack.progress[0], max(stored.order, query.order)
    depth, limit = progress.depth, progress.limit
    is_new, work, work_of_state = depth < 0, 0, 1 + padded + pair.graph.edge_start[padded]
    depth, has_more_images = max(depth, 0), False
    while True:
        frame = stack.frames[depth]
        if is_new or has_more_images:
            if is_new:
                _choose(pair, query, frame)
            _expand(pair, stack, query, padded, frame, limit)
            is_new = has_more_images = False
        work += work_of_state
        if work > _WORK_BETWEEN_CLOCKS:
            work = 0
            if now() >= until:
                progress.depth, progress.limit = depth, limit
                return False
        u, v = frame.vertex, _pop_child(stack.children, frame, limit)
        if v >= 0:
            totals, extras = with_image(pair, query, _load(frame), u, v), frame.extras
            if stored.arcs.loops | query.arcs.loops | stored.bundles.length:
                is_last = frame.mapped + 1 == query.order
                edits, extras = arc_edits(query, stored, pair.query.partner, pair.graph.partner, u, v, extras, is_last)
                totals = Totals(totals.cost + edits, *totals[1:])
                if bound(totals) > limit:
                    continue
            if frame.mapped + 1 < query.order:
                partial.map_to(pair, u, v, depth)
                depth, is_new = depth + 1, True
                _enter(stack.frames[depth], totals, extras, frame.mapped + 1, frame.end_child)
                continue
            for w in range(query.order):
                stack.best[w] = v if w == u else pair.query.partner[w]
            progress.upper = bound(totals)
            limit = progress.upper - 1
            if limit < progress.lower:
                return True
        elif frame.resume:
            has_more_images = True
        elif frame.anchors:
            totals, frame.was_cut_at = partial.when_loose(pair, _load(frame), u, frame.anchors), pair.cut_at[u]
            partial.cut_loose(pair, u, frame.anchors, depth)
            depth, is_new = depth + 1, True
            _enter(stack.frames[depth], totals, frame.extras, frame.mapped, frame.first_child)
        else:
            partial.put_back(pair, u)
            if depth == 0:
                return True
            depth -= 1
            _undo(pair, stack.frames[depth], depth)
