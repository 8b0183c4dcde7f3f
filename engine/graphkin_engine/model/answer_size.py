"""What holding some hits takes: the room, which has a cap, and the time to sort and send them in the end."""

import math
from bisect import bisect_right
from operator import add
from typing import NamedTuple

from graphkin_engine.model.mappings import count_images, fewer
from graphkin_engine.model.result import DEADLINE, LIMIT, Hits

# The 32-bit numbers in one answer. A mapping has one for each query vertex, and an edit has four.
MAX_NUMBERS = 100_000_000


class AnswerSize(NamedTuple):
    hits: int = 0
    lists: int = 0  # of mappings, or of edits
    mappings: int = 0
    images: int = 0
    edit_numbers: int = 0

    @property
    def numbers(self) -> int:
        return self.images + self.edit_numbers

    def plus(self, hits: Hits) -> "AnswerSize":
        if not hits.mappings:
            return AnswerSize(self.hits + len(hits.ids), *self[1:])
        lists, mappings = len(hits.mappings) + len(hits.edits), sum(map(len, hits.mappings))
        images, edit_numbers = sum(map(count_images, hits.mappings)), sum(edits.weight for edits in hits.edits)
        return AnswerSize._make(map(add, self, (len(hits.ids), lists, mappings, images, edit_numbers)))

    def seconds(self, is_sent: bool) -> float:
        """About how long it takes to put these hits in order and, if they are sent, for a client to have them."""
        sorting = 2e-6 * self.hits + 3e-6 * self.lists  # mappings are sorted only when they are read or sent
        if not is_sent:
            return sorting
        of_mappings = 4e-7 * self.mappings + 6e-8 * self.images
        return sorting + 1e-6 * self.hits + 8e-6 * self.lists + of_mappings + 1.3e-7 * self.edit_numbers


class Budget(NamedTuple):
    """How much an answer may hold."""

    seconds: float = math.inf
    is_sent: bool = False

    def holds(self, size: AnswerSize) -> bool:
        return size.numbers <= MAX_NUMBERS and size.seconds(self.is_sent) <= self.seconds

    def lack(self, size: AnswerSize) -> str:
        """Why it does not hold so much."""
        return LIMIT if size.numbers > MAX_NUMBERS else DEADLINE

    def fitting(self, hits: Hits, size: AnswerSize) -> Hits:
        """The first of these hits, as many as fit on top of `size`. The last may have only some of its matches."""
        whole = 0
        for stride in (256, 1):
            while whole < len(hits.ids) and self.holds(more := size.plus(hits.cut(whole, whole + stride))):
                whole, size = min(whole + stride, len(hits.ids)), more
        head = hits.cut(0, whole)
        if whole == len(hits.ids) or not (hits.counts and hits.mappings):
            return head
        mappings = hits.mappings[whole]
        width = count_images(mappings) // max(len(mappings), 1)

        def overflows(count: int) -> bool:
            return not self.holds(AnswerSize._make(map(add, size, AnswerSize(1, 1, count, count * width))))

        if not (count := bisect_right(range(1, len(mappings)), False, key=overflows)):
            return head
        return Hits.join([head, Hits([hits.ids[whole]], [hits.distances[whole]], [count], [fewer(mappings, count)])])
