"""The processes that read the molecules of a large file."""

import multiprocessing
import sys

import pytest

import graphkin
from graphkin.formats import reader
from graphkin.formats.molecules import parsing as molecules

FORK = multiprocessing.get_context("fork")


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setattr(molecules, "_ALONE", 10)
    monkeypatch.setattr(molecules, "_CHUNK", 10)
    (tmp_path / "f.smi").write_text("CO\n" * 300)
    return tmp_path / "f.smi"


def count(file):
    return sum(1 for _ in graphkin.read(file, processes=2))


def test_a_daemonic_worker_has_helpers_too(file):
    with FORK.Pool(1) as pool:
        assert pool.apply_async(count, [file]).get(60) == 300


def test_a_forked_child_cannot_go_on_with_a_reader_and_does_it_no_harm(file):
    def go_on():
        with pytest.raises(graphkin.Error, match="forked process"):
            next(graphs)
        graphs._graphs.close()

    graphs = graphkin.read(file, processes=2)
    first = [next(graphs) for _ in range(50)]
    (child := FORK.Process(target=go_on, daemon=True)).start()
    child.join(60)
    assert child.exitcode == 0
    assert len([*first, *graphs]) == 300


def test_a_helper_that_dies_is_an_error(file, monkeypatch):
    class Watched(molecules.Helper):
        def __init__(self, function):
            super().__init__(function)
            started.append(self._process)

    started = []
    monkeypatch.setattr(molecules, "Helper", Watched)
    graphs = graphkin.read(file, processes=2)
    while not started:
        next(graphs)
    started[0].kill()
    with pytest.raises(graphkin.Error, match=r"f.smi: RDKit's process died on the molecules of lines \d+ to \d+"):
        list(graphs)
    assert None not in [process.returncode for process in started]


def test_where_no_helper_can_start_the_file_is_read_without(file, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(file.with_name("absent")))
    assert count(file) == 300


def test_a_file_of_little_but_rejected_molecules_is_refused(read, monkeypatch):
    monkeypatch.setattr(reader, "_MOST_SKIPPED", 5)
    assert len(read("C\n" + "x\n" * 6, "f.smi")) == 1
    with pytest.raises(graphkin.InvalidInput, match=r"line 8: .*7 records were skipped, and only 1 read"):
        read("C\n" + "x\n" * 99, "f.smi")
