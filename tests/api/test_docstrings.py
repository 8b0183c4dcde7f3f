"""Each public function and class has an example, which runs. A method's example goes on from that of its class."""

import asyncio
import doctest
import inspect

import pytest

import graphkin
from graphkin import aio
from tests.support.cluster import Server, free_port

PUBLIC = {f"{module.__name__}.{name}": getattr(module, name) for module in (graphkin, aio) for name in module.__all__}
DOCUMENTED = {name: thing for name, thing in PUBLIC.items() if callable(thing)}


@pytest.fixture(scope="module")
def addresses(tmp_path_factory):
    """What stands in for each address in the examples."""
    folder, nobody = tmp_path_factory.mktemp("examples"), f"127.0.0.1:{free_port()}"
    (folder / "keys").write_text("read a-key-that-only-reads")
    with (
        Server("coordinator", folder, "--shards", nobody) as plain,
        Server("coordinator", folder, "--shards", nobody, "--api-keys", folder / "keys") as keyed,
    ):
        yield {"localhost:7460": plain.address, "keyed.example:7460": keyed.address, "down.example:7460": nobody}


def run(text, name, addresses):
    for written, real in addresses.items():
        text = text.replace(written, real)
    names = {"asyncio": asyncio, "graphkin": graphkin, "Graph": graphkin.Graph, "Edit": graphkin.Edit}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert not doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example).failed


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_examples_run_and_print_what_they_say(name, addresses, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = DOCUMENTED[name]
    assert ">>>" in thing.__doc__
    run(own := inspect.cleandoc(thing.__doc__), name, addresses)
    for member in dir(thing) if inspect.isclass(thing) else ():
        if not member.startswith("_") and isinstance(value := getattr(thing, member), property | type(run)):
            assert value.__doc__ or isinstance(value, property), member
            if ">>>" in (value.__doc__ or "") and not name.startswith("graphkin.aio"):
                run(f"{own}\n\n{inspect.cleandoc(value.__doc__)}", f"{name}.{member}", addresses)
