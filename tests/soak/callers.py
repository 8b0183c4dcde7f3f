"""Threads that write and search through the coordinators, and check all that comes back."""

import threading
import time
from collections import Counter, defaultdict
from contextlib import contextmanager

import graphkin
from tests.soak.model import Violation
from tests.soak.questions import COLOURS
from tests.support.graphs import hard_pair

LOST_SECONDS = 5  # the documented time in which a client gives up on a coordinator
WRITE_SECONDS = 60  # and that for which a write may wait for a lock
_PAUSE_SECONDS = 0.07  # without it the callers alone fill two cores


class Tally:
    def __init__(self):
        self.calls, self.lateness, self.lock = Counter(), defaultdict(list), threading.Lock()
        self.too_late = []  # these spoil no later check, so they fail the campaign only at its end

    def add(self, kind, outcome):
        with self.lock:
            self.calls[kind, outcome] += 1


class Caller:
    """`front` is the coordinator that it calls. A search may be `grace` seconds late while that is sound."""

    def __init__(self, rng, front, model, tally, grace):
        self.rng, self.front, self.model, self.tally, self.grace = rng, front, model, tally, grace
        self.database = graphkin.connect(front.address)
        self.graphs, self.answered, self.busy = self.database["graphs"], 0, threading.Lock()

    def run(self, may_call, stopping):
        with self.database:
            while not stopping.wait(_PAUSE_SECONDS):
                with self.busy:
                    if may_call.is_set():
                        self.step()

    @contextmanager
    def call(self, kind, seconds, is_search=False):
        """Errors that say "try again" are allowed. Any other, and a call that takes too long, break a promise."""
        started, outcome = time.monotonic(), ["answered"]
        try:
            yield outcome
        except (graphkin.Unavailable, graphkin.StoreError, graphkin.Overloaded):
            outcome[0] = "refused"
        late, was_sound = time.monotonic() - started - seconds, self.front.is_sound_since(started)
        self.tally.add(kind, outcome[0])
        self.answered += outcome[0] == "answered"
        if is_search:
            self.tally.lateness["sound" if was_sound else "faulty"].append(late)
        if late > self.grace + (0 if was_sound else LOST_SECONDS):
            self.tally.too_late.append(f"{kind} ended {late:.2f} s after its {seconds} s, as {outcome[0]}")


class Writer(Caller):
    def __init__(self, ids, *rest):
        super().__init__(*rest)
        self.ids = ids

    def step(self):
        rng, pool = self.rng, self.model.pool
        if not (known := self.model.certain(self.ids)):
            return
        ids = rng.sample(sorted(known), min(rng.choice([1, 1, 2, 5, 40]), len(known)))
        kind, graph = rng.choice(["upsert"] * 4 + ["delete", "edit"]), known[ids[0]]
        if kind == "edit" and graph is not None and graph < len(pool.edits):
            with self.call(kind, WRITE_SECONDS), self.model.writing({ids[0]: pool.edited(graph)}):
                self.graphs.edit(ids[0], pool.edits[graph])
        elif kind == "delete":
            with self.call(kind, WRITE_SECONDS), self.model.writing(dict.fromkeys(ids)):
                deleted = self.graphs.delete(ids).graphs
                if deleted != sum(known[id] is not None for id in ids):
                    raise Violation(f"a lost write: {deleted} of {ids} were there to delete")
        else:
            batch = {id: rng.randrange(len(pool.graphs)) for id in ids}
            with self.call("upsert", WRITE_SECONDS), self.model.writing(batch):
                self.graphs.upsert([pool.stored(number, id) for id, number in batch.items()])
        time.sleep(rng.uniform(0, 0.3))


class Searcher(Caller):
    def __init__(self, questions, *rest):
        super().__init__(*rest)
        self.questions, self.hard = questions, self.database["hard"]
        self.hard_query = hard_pair(self.rng)[0]

    def step(self):
        rng = self.rng
        if rng.random() < 0.005:
            with self.call("endless ged", 0.3, is_search=True) as outcome:
                if self.hard.ged(self.hard_query, k=1, timeout=0.3).complete:
                    raise Violation("a wrong answer: a search that cannot end in time is marked complete")
                outcome[0] = "incomplete"
            return
        question, colour = rng.choice(self.questions), rng.choice([None, None, *range(COLOURS)])
        seconds = rng.choice([0.3, 2, 12])
        options = {**question.options, "timeout": seconds, "allow_partial": rng.random() < 0.2}
        options["where"] = None if colour is None else {"colour": colour}
        answer = None
        with self.model.reading() as window, self.call(question.search, seconds, is_search=True) as outcome:
            answer = self._ask(question, options)
            outcome[0] = "answered" if answer[1] else "incomplete"
        if answer:
            self.model.check(window, question, colour, *answer)

    def _ask(self, question, options):
        manner = self.rng.choice(["single", "single", "stream", "batch"])
        if manner == "stream":
            result = getattr(self.graphs.stream, question.search)(question.query, **options)
        elif manner == "batch":
            (result,) = getattr(self.graphs.batch, question.search)([question.query], **options)
        else:
            result = getattr(self.graphs, question.search)(question.query, **options)
        hits = [(hit.id, hit.distance, hit.count) for hit in result]
        if manner == "stream" and options.get("matches") == "all":  # a graph's mappings may come in pieces
            counts = Counter()
            for id, _, count in hits:
                counts[id] += count
            hits = [(id, 0, count) for id, count in counts.items()]
        if manner != "stream" and hits != sorted(hits, key=lambda hit: (hit[1], hit[0])):
            raise Violation(f"a wrong answer: the hits are out of order: {hits}")
        return hits, result.complete
