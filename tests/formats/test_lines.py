import bz2
import gzip
import lzma

import pytest

import graphkin
from graphkin import Graph
from graphkin_engine.store import ledger

CO = (["C", "O"], [(0, 1, "1")])
TVE = "t # é\nv 0 C\nv 1 O\ne 0 1 1\nt # b\nv 0 N\n"
TABLE = 'ID,Smiles,name,mass\né,CO,"methanol, dry",32.04\nb,N,007,17\n'


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("t # 0 / v 1 C / v 2 O / e 1 2 1", Graph(*CO, id="0")),
        ("t # 0 / v 70 C / e 70 x 1 / v x O", Graph(*CO, id="0")),
        ("t # 0 / v 0 C / v 1 O / e 0 1 1 / t # -1 / ", Graph(*CO, id="0")),
        ("t # 0 -1 / v 0 C", Graph(["C"], id="0", metadata={"class": -1})),
        ("t # 0 * 2 / v 0 C", Graph(["C"], id="0", metadata={"support": 2})),
        ("t 2 1 / v 0 6 1 / v 1 8 1 / e 0 1", Graph(["6", "8"], [(0, 1)], id="f:0")),
        ("t 7 2 / v 0 C / v 1 O / e 0 1 1", Graph(*CO, id="7")),
        ("t / v 0 C / v 1 O / u 0 1 1", Graph(*CO, id="f:0")),
        ("# t 1 / v 0 C / v 1 O / e 0 1 1", Graph(*CO, id="1")),
        ("% made by hand / t # 0 / v 0 C / v 1 O / # both ways / e 0 1 1 / e 1 0 1", Graph(*CO, id="0")),
        ("t # 0 / v 0 C / e 0 0 x", Graph(["C"], [(0, 0, "x")], id="0")),
        ("t # empty", Graph(id="empty")),
        ("#g / 2 / C / O / 1 / 0 1", Graph(["C", "O"], [(0, 1)], id="g")),
        ("#g / 2 / C / O / 2 / 0 1 1 / 1 0 1", Graph(*CO, id="g")),
    ],
)
def test_dialects(read, content, expected):
    assert read(content) == [expected]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("f.txt", "t # 0 / v 0 C / e 0 1 x", r"f.txt, line 3: the edge names vertex '1'"),
        ("f.txt", "t # 0 / v 0 C / t # 0 / v 0 C", "line 3: the id '0' is also that of the record on line 1"),
        ("f.txt", "t # 0 / v 0 C / v 0 O", "line 3: vertex '0' is declared twice"),
        ("f.txt", "t # 0 / v a C / v b C / e a b x / e b a y", "line 5: .*'y' here and 'x' on line 4: --merge-edges"),
        ("f.txt", "t # 0 / v 0 carbon atom", "line 2: a field after the label"),
        ("f.txt", "t # 0 / v 0 C / e 0", "line 3: expected"),
        ("f.txt", "v 0 C", "line 1: expected a line such as `t # ID`"),
        ("f.txt", "t 3 2 / v 0 a / v 1 a / v 2 a / e 0 1", "line 1: the header promises 3 vertices and 2 edges"),
        ("f.txt", "t # 0 / t # -1 / t # 1", "line 3: `t # -1` ended the file on line 2"),
        ("f.txt", "t # 0 / v 0 " + "x" * 2000, "line 1: 2,000 bytes in a vertex label"),
        ("f.txt", "what is this?", "the format cannot be told"),
        ("f.txt", b"t # 0\nv 0 \xe9\n", "line 2: this is not text in utf-8.*cp1252"),
        ("f.txt.gz", gzip.compress(TVE.encode())[:-9], "cannot be read"),
        ("f.gfu", "#g / 3 / C / O", "line 2: 3 vertices are promised here, but the file ends after 2"),
        ("f.gfu", "#g / 1 / C / 1 / 0 1", "line 5: the edge names vertex '1'"),
        ("f.gfu", "#g / 99999999999", "line 2: .*the limit is 200,000"),
        ("f.smi", "CC a / CO a", "line 2: the id 'a'"),
        ("f.smi", "C1 a / C2 b", "line 1: .*no record of the file could be read"),
        ("f.csv", "name,formula / a,b", "no column is named 'smiles'.*--smiles-column"),
        ("f.csv", "smiles_a,smiles_b / C,C", "'smiles_a' and 'smiles_b' could each"),
        ("f.csv", "smiles,x,x / C,1,2", "two columns are named 'x'"),
        ("f.csv", "smiles,x / C,1 / C,1,5", "line 3: the row has 3 fields"),
        ("f.csv", 'smiles,x / C,"open / CC,1', "line 2: .*quote"),
        ("f.xlsx", b"PK\3\4", "a zip archive or a workbook"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_bad_file_gets_its_line_and_cause(read, name, content, message):
    with pytest.raises(graphkin.Error, match=message):
        read(content, name)


def test_parallel_edges_merge_on_request(read):
    assert read("t # 0 / v a C / v b C / e a b y / e b a x", merge_edges=True)[0].edges == [(0, 1, "x|y")]


@pytest.mark.parametrize(
    ("name", "text"), [("f.txt", TVE), ("F.CSV", TABLE), ("f.smi", "CO é\nN b\n"), ("f.dat", TABLE)]
)
def test_the_way_a_file_was_saved_makes_no_difference(read, name, text):
    clean = read(text, name)
    assert [graph.id for graph in clean] == ["é", "b"]
    for variant in (text.replace("\n", "\r\n"), text.replace("\n", "\r"), text.replace("\n", "\n\n"), text.rstrip()):
        assert read(variant, name) == clean
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        assert read(text.encode(encoding), name) == clean
    assert read(text.encode("cp1252"), name, encoding="cp1252") == clean
    for suffix, module in ((".gz", gzip), (".bz2", bz2), (".xz", lzma), ("", gzip)):
        assert read(module.compress(text.encode()), name + suffix) == clean


def test_lines_that_straddle_blocks(read):
    graphs = read("".join(f"t # {id}\nv 0 {'é' * (id % 90)}x\n" for id in range(50_000)))
    assert [(g.id, g.vertices) for g in graphs] == [(str(id), ["é" * (id % 90) + "x"]) for id in range(50_000)]


def test_directions_come_from_the_suffix_or_the_option(read):
    both_ways = Graph(["C", "O"], [(0, 1, "a"), (1, 0, "b")], id="g", directed=True)
    assert read("#g / 2 / C / O / 2 / 0 1 a / 1 0 b", "f.GED") == [both_ways]
    assert read("t # g / v 0 C / v 1 O / e 0 1 a / e 1 0 b", directed=True) == [both_ways]
    assert [read("#g / 2 / C / O / 1 / 1 0", name)[0].directed for name in ("f.gfd", "f.gfu", "f.geu")] == [
        True,
        False,
        False,
    ]


def test_wildcards_and_smarts_files(read):
    expected = Graph([graphkin.ANY, {"N", "O"}], [(0, 1, graphkin.ANY)], id="q")
    assert read("t # q / v 0 * / v 1 [N,O] / e 0 1 *", wildcards=True) == read("*~[#7,#8] q", "f.sma") == [expected]
    assert read("t # q / v 0 *")[0].vertices == ["*"]
    with pytest.raises(graphkin.InvalidInput, match=r"line 2: .*SMARTS"):
        read("C / [N+", "f.smarts")


def test_a_repeated_id_is_found_after_the_earlier_one_has_left_memory(read, monkeypatch):
    monkeypatch.setattr(ledger, "_MOST_IN_MEMORY", 7)
    assert len(read("".join(f"t # {id}\n" for id in range(50)))) == 50
    with pytest.raises(graphkin.InvalidInput, match="line 51: the id '3' is also that of the record on line 4"):
        read("".join(f"t # {id}\n" for id in [*range(50), 3]))
