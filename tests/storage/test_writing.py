import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.storage.graph import stretches

from helpers import KARATE, adjacency_of, files_of, star

ANY_TEXT = st.text(
    st.characters(codec="utf-8", exclude_characters="\r\n\0"), min_size=1, max_size=5
)
AWKWARD = st.sampled_from(
    ["source", "#a", "a b", '"', "a,b", "x:{", "%", " ", "1", "1.0", "\ufeff"]
)
FLOATS = st.floats(2.0**-126, 2.0**127, width=32)


@st.composite
def graphs(draw, weights):
    kind = draw(st.sampled_from([st.integers(-(2**63), 2**63 - 1), ANY_TEXT | AWKWARD]))
    nodes = draw(st.lists(kind, min_size=1, max_size=12))
    count = draw(st.integers(0, 25))

    def column(values):
        return st.lists(values, min_size=count, max_size=count)

    return coterie.from_edges(
        draw(column(st.sampled_from(nodes))),
        draw(column(st.sampled_from(nodes))),
        draw(st.none() | column(st.floats(2.0**-126, 1, width=32))),
        draw(st.none() | column(FLOATS)) if weights else None,
        nodes=nodes,
    )


def content(graph):
    return adjacency_of(graph), adjacency_of(graph, "weight")


@pytest.mark.parametrize("name", ["g.txt", "g.csv", "g.tsv.gz", "g.adj", "g.zarr", "g.h5"])
@given(data=st.data())
def test_round_trips_are_exact(name, data, tmp_path):
    graph = data.draw(graphs(weights=name != "g.adj"))
    coterie.export(graph, tmp_path / name, overwrite=True)
    if name in ("g.zarr", "g.h5"):
        back = coterie.open(tmp_path / name)
    else:
        back = coterie.convert(tmp_path / name, tmp_path / "back.zarr", overwrite=True)
    assert content(back) == content(graph)


@pytest.mark.parametrize("file", ["g.txt", "g.csv", "g.tsv", "g.adj"])
@pytest.mark.parametrize(
    "names",
    [('"', '"'), (",", ";"), (" ", '""'), ("a", "1,2-diol"), ("\x1f", "b"), ("a\xa0b", "c")],
)
def test_punctuation_and_odd_blanks_belong_to_the_name(file, names, tmp_path):
    graph = coterie.from_edges(names[:1], names[1:])
    coterie.export(graph, tmp_path / file)
    assert content(coterie.convert(tmp_path / file, tmp_path / "back.zarr")) == content(graph)


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz", ".zst"])
def test_each_compression_is_read_whole_or_refused(suffix, karate, tmp_path, write):
    coterie.export(karate, tmp_path / f"g{suffix}")
    data = (tmp_path / f"g{suffix}").read_bytes()
    assert b"source" not in data[:4]
    assert content(coterie.open(write(data + data, "two streams"))) == content(karate)
    with pytest.raises(ValueError, match="cut short"):
        coterie.open(write(data[:-6], "cut"))


def test_the_forms_as_the_thesis_prints_them(tmp_path, caplog):
    graph = coterie.from_edges([1, 1], [2, 3], [0.25, 1], nodes=[4])
    for format, text in {
        "adjacency": "1: {2:0.25 , 3:1}\n2: {1:0.25}\n3: {1:1}\n4: {}\n",
        "adjacency-plain": "1 2 3\n2 1\n3 1\n4\n",
        "edges": "# source target probability\n1 2 0.25\n1 3 1\n4 4 1\n",
    }.items():
        coterie.export(graph, tmp_path / format, format=format)
        assert (tmp_path / format).read_text() == text
    assert "cannot store the probabilities" in caplog.text


@pytest.mark.parametrize("format", ["adjacency", "adjacency-probability", "edges"])
def test_a_row_longer_than_a_stretch(format, tmp_path, monkeypatch):
    coterie.export(star(20), tmp_path / "whole", format=format)
    monkeypatch.setattr(stretches, "_STRETCH", 3)
    coterie.export(star(20), tmp_path / "cut", format=format)
    assert (tmp_path / "cut").read_text() == (tmp_path / "whole").read_text()


def test_h5py_reads_the_store_and_searches_agree(karate, tmp_path):
    graph = coterie.convert(KARATE, tmp_path / "g.h5")
    with h5py.File(tmp_path / "g.h5") as file:
        assert file.attrs["num_edges"] == 78
        for name in ("indptr", "indices", "names"):
            assert np.array_equal(file[name][:], karate._fast.store.for_lookup(name))
    assert coterie.search(graph, 0, timeout=120).nodes == coterie.search(karate, 0).nodes


def test_an_export_spares_its_source_and_refuses_a_line_break(write, tmp_path):
    path = write("1 2\n")
    with pytest.raises(FileExistsError, match="is the source"):
        coterie.export(coterie.open(path), path, overwrite=True)
    with pytest.raises(ValueError, match="line break"):
        coterie.export(coterie.from_edges(["a\nb"], ["c"]), tmp_path / "out.txt")
    assert files_of(tmp_path) == {"edges.txt": b"1 2\n"}
