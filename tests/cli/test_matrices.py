import csv
import os
import pty
import random
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

import graphkin as api
from tests.support.commands import graphkin
from tests.support.graphs import hard_pair


def test_gram_writes_ids_as_text_and_every_digit(files):
    (files / "odd.smi").write_text("CCO =1+1\nCCN a,b\n")
    header, *rows = csv.reader(graphkin("gram", "odd.smi", "queries.smi", "--hops", 1).stdout.splitlines())
    assert (header, [row[0] for row in rows]) == (["graph", "q1", "q2"], ["'=1+1", "a,b"])
    expected = api.gram(api.read("odd.smi"), api.read("queries.smi"), hops=1)
    assert [list(map(float, row[1:])) for row in rows] == expected.tolist()


def test_distances_of_a_database_that_are_not_proved(files):
    with api.open("hard.gk") as db:
        db.create("default").upsert(hard_pair(random.Random(1)))
    ended = graphkin("distances", "hard.gk", "-o", "upper.npy", "--lower", "lower.csv.gz", "--timeout", 0.01, code=3)
    assert "2 of 4 entries are only upper bounds" in ended.stderr
    lower = np.loadtxt("lower.csv.gz", delimiter=",", skiprows=1, usecols=(1, 2))
    assert (lower < np.load("upper.npy")).tolist() == [[False, True], [True, False]]


@pytest.mark.slow
@pytest.mark.parametrize(("output", "message"), [("out.txt", ".csv or .npy"), ("nowhere/out.csv", "no folder")])
def test_a_bad_output_is_refused_before_anything_is_read(files, output, message):
    assert message in graphkin("distances", "bad.txt", "-o", output, code=2).stderr


@pytest.mark.slow
def test_a_terminal_shows_a_bar(files):
    ours, theirs = pty.openpty()
    command, shown = [sys.executable, "-m", "graphkin", "gram", "queries.smi", "-o", "out.npy"], b""
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}), suppress(OSError):
        os.close(theirs)
        while more := os.read(ours, 4096):
            shown += more
    os.close(ours)
    assert b"Comparing" in shown
    assert np.load("out.npy").shape == (2, 2)
