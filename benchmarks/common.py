"""What the benchmarks share: the data folder, known answers, timing and tables."""

import argparse
import csv
import gzip
import logging
import os
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

os.environ["GRAPHKIN_HIT_CACHE"] = "0"  # for the shards that a benchmark starts; only caching.py turns it on


def arguments(description: str | None) -> argparse.ArgumentParser:
    logging.getLogger("graphkin").setLevel(logging.ERROR)  # the data has molecules that RDKit rejects
    parser = argparse.ArgumentParser(description=description)
    data = os.environ.get("GRAPHKIN_DATA")
    parser.add_argument("--data", type=Path, default=data, required=not data, help="default: GRAPHKIN_DATA")
    return parser


def read_tsv(path: Path) -> list[dict[str, str]]:
    with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def moses(description: str | None) -> tuple[list[str], list[int]]:
    """From the command line: the SMILES of the MOSES set, and how many of them to take for each measurement."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("moses", type=Path, help="train.csv.gz")
    parser.add_argument("--sizes", type=int, nargs="+", default=[16_000, 160_000, 2_000_000], help="at most so many")
    given = parser.parse_args()
    with gzip.open(given.moses, "rt") as file:
        return [line.strip().partition(",")[0] for line in file][1:], given.sizes


def timed(call: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    result = call()
    return time.perf_counter() - started, result


def require(condition: bool, what: str) -> None:
    """A timing counts only beside a right answer."""
    if not condition:
        raise SystemExit(f"wrong answer: {what}")


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.3g}" if value else "0"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, a row at a time."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(figure(c) if isinstance(c, float) else str(c) for c in row)} |", flush=True)
