"""The frontier merge, on sources that interleave and stop at random."""

import math
import random

from graphkin_engine.model.merge import Merge, gather
from graphkin_engine.model.result import Hits, Part
from graphkin_engine.model.search import Ged
from tests.support.oracles import ranked


def source(rng, distances, is_cut_short):
    hits = sorted(distances.items(), key=lambda hit: (hit[1], rng.random()))
    while hits and not (is_cut_short and rng.random() < 0.3):
        sent, hits = hits[: (count := rng.randint(0, 3))], hits[count:]
        yield Part(Hits([id for id, _ in sent], [d for _, d in sent]), hits[0][1] if hits else math.inf)
    yield Part(Hits([], []), hits[0][1], True, "deadline") if hits else Part(Hits([], []), math.inf, True)


def merged(rng, search, sources):
    merge, running = Merge(search, len(sources)), dict(enumerate(sources))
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
