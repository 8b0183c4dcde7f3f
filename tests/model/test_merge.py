"""The frontier merge, on sources that interleave and stop at random."""

import math
import random
import time
from array import array
from itertools import chain, permutations

from graphkin_engine.model import answer_size as load
from graphkin_engine.model.edits import EditRun, EditRuns
from graphkin_engine.model.mappings import Mappings, one_mapping
from graphkin_engine.model.merge import Merge, gather
from graphkin_engine.model.result import Hits, Part
from graphkin_engine.model.search import Ged, Subgraph
from tests.support.oracles import ranked


def source(rng, distances, is_cut_short):
    hits = sorted(distances.items(), key=lambda hit: (hit[1], rng.random()))
    while hits and not (is_cut_short and rng.random() < 0.3):
        sent, hits = hits[: (count := rng.randint(0, 3))], hits[count:]
        yield Part(Hits([id for id, _ in sent], [d for _, d in sent]), hits[0][1] if hits else math.inf)
    yield Part(Hits([], []), hits[0][1], True, "deadline") if hits else Part(Hits([], []), math.inf, True)


def merged(rng, search, sources, is_gathered=False):
    merge, running = Merge(search, len(sources), is_gathered=is_gathered), dict(enumerate(sources))
    while True:
        part = next(running[number := rng.choice(list(running))])
        if part.last:
            del running[number]
        yield merge.add(number, part)


def test_the_answer_does_not_depend_on_the_interleaving_and_is_never_wrongly_complete():
    rng, stopped_early, cut = random.Random(1), 0, 0
    for _ in range(3000):
        shards = [
            {f"{rng.random()}": rng.randrange(6) for _ in range(rng.randrange(9))} for _ in range(rng.randint(1, 4))
        ]
        truth = {id: distance for shard in shards for id, distance in shard.items()}
        k, limit, is_cut_short = rng.choice([None, 1, 4, 50]), rng.choice([None, None, 1, 4]), rng.random() < 0.4
        sources = [source(rng, shard, is_cut_short) for shard in shards]
        whole = gather(merged(rng, Ged(within=9, k=k, limit=limit), sources))
        hits, answer = list(zip(whole.hits.ids, whole.hits.distances, strict=True)), ranked(truth, k=k)
        if whole.reason == "deadline":
            assert is_cut_short
            assert set(hits) <= set(truth.items())
            assert k is None or whole.hits.distances == [distance for _, distance in answer[: len(hits)]]
            cut += 1
        else:
            assert hits == answer[:limit]
            assert whole.reason == ("limit" if len(hits) < len(answer) else None)
        stopped_early += any(next(each, None) for each in sources)
    assert cut > 100
    assert stopped_early > 100


def listing(rng, graphs):
    """Each graph's mappings in pieces, the graphs in the order of their ids."""
    for id, rows in sorted(graphs.items()):
        while rows:
            piece, rows = rows[: (count := rng.randint(1, 9))], rows[count:]
            yield Part(Hits([id], [0], [len(piece)], [Mappings(array("i", chain(*piece)), len(piece))]), 0)
    yield Part(Hits([], []), math.inf, True)


def test_mappings_that_fit_the_cap_come_whole_and_others_are_cut_to_it(monkeypatch):
    monkeypatch.setattr(load, "MAX_NUMBERS", 100)
    rng, pairs, cut = random.Random(2), list(permutations(range(9), 2)), 0
    for _ in range(600):
        shards = [
            {f"{rng.random()}": rng.sample(pairs, rng.randint(1, 30)) for _ in range(rng.randrange(3))}
            for _ in range(rng.randint(1, 3))
        ]
        truth, limit = {id: sorted(rows) for shard in shards for id, rows in shard.items()}, rng.choice([None, 1, 2])
        search, sources = Subgraph(matches="all", limit=limit), [listing(rng, shard) for shard in shards]
        whole = gather(merged(rng, search, sources, is_gathered=rng.random() < 0.5))
        found = {hit.id: list(hit.mappings) for hit in whole.hits.each()}
        assert list(whole.hits.counts) == list(map(len, found.values()))
        if whole.reason is None:
            assert list(found.items()) == sorted(truth.items())
        elif found != dict(sorted(truth.items())[:limit]):
            assert (whole.reason, sum(whole.hits.counts)) == ("limit", 50)
            assert all(rows == sorted(set(rows) & set(truth[id])) for id, rows in found.items())
            cut += 1
    assert 50 < cut < 500


def test_edits_that_do_not_fit_leave_the_nearer_hits_and_never_a_wrong_rank(monkeypatch):
    monkeypatch.setattr(load, "MAX_NUMBERS", 60)
    rng, cut = random.Random(3), 0

    def with_edits(part):
        edits = [EditRuns([EditRun("insert_vertex", distance, ())]) for distance in part.hits.distances]
        return part._replace(hits=part.hits._replace(mappings=[one_mapping([])] * len(edits), edits=edits))

    for _ in range(600):
        shards = [{f"{rng.random()}": rng.randrange(9) for _ in range(rng.randrange(6))} for _ in range(3)]
        k, sources = rng.choice([1, 3, 50]), [map(with_edits, source(rng, shard, False)) for shard in shards]
        answer = ranked({id: distance for shard in shards for id, distance in shard.items()}, k=k)
        whole = gather(merged(rng, Ged(k=k, edits=True), sources, is_gathered=True))
        if sum(distance for _, distance in answer) <= 15 and whole.reason is None:
            assert list(zip(whole.hits.ids, whole.hits.distances, strict=True)) == answer
        else:
            assert whole.reason == "limit"
            assert whole.hits.distances == [distance for _, distance in answer[: len(whole.hits.ids)]]
            assert sum(whole.hits.distances) <= 15
            cut += 1
    assert 50 < cut < 500


def test_a_merge_takes_on_no_more_than_it_can_send_by_the_deadline():
    hits = Hits(["g"], [0], [10**6], [Mappings(array("i", bytes(4 * 8 * 10**6)), 10**6)])
    for seconds, is_whole in ((0, False), (60, True)):
        merge = Merge(Subgraph(matches="all"), 1, time.monotonic() + seconds, is_gathered=True)
        part = merge.add(0, Part(hits, math.inf, True))
        assert (part.last, part.reason) == (True, None if is_whole else "deadline")
        assert (0 < part.hits.counts[0] < 10**5, part.hits.counts == [10**6]) == (not is_whole, is_whole)


def test_very_many_hits_are_in_order_when_they_are_read():
    ids = [str(id) for id in range(30_000)]
    parts = [Part(Hits(ids[at::3], [0] * 10_000, list(range(at, 30_000, 3))), 0, at == 2) for at in range(3)]
    hits = gather(parts).hits
    assert (hits.ids, hits.counts) == (sorted(ids), list(map(int, sorted(ids))))
