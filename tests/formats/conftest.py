import pytest

import graphkin


@pytest.fixture
def read(tmp_path):
    """Reads a file of this content. In text, ` / ` separates lines."""

    def read(content, name="f.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.replace(" / ", "\n").encode())
        return list(graphkin.read(tmp_path / name, **options))

    return read


def named_edges(graph):
    names = graph.names or list(map(str, range(len(graph.vertices))))
    return {(names[u], names[v]) for u, v, _ in graph.edges}
