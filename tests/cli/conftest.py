import pytest


@pytest.fixture
def files(tmp_path, monkeypatch):
    """A working folder with a few small inputs."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mols.smi").write_text("CCO ethanol\nCCN\nC1CC broken\nc1ccccc1 benzene\nCc1ccccc1 toluene\n")
    (tmp_path / "queries.smi").write_text("OCC q1\nC1=CC=CC=C1 q2\n")
    (tmp_path / "good.txt").write_text("t # a\nv 0 C\n")
    (tmp_path / "bad.txt").write_text("t # b\nv 0 C\nt # c\nv 0 C\ne 0 7 x\n")
    return tmp_path
