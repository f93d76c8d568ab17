"""MATLAB's files, and NumPy archives that have a graph among other arrays."""

import gzip
import sys
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import coterie

from helpers import adjacency_of
from verifiers.graphs import simple_graph

DENSE = np.array([[0, 5, 0, 0], [0, 0, 7, 0], [0, 0, 0, 0], [0, 0, 0, 0]], float)
SPARSE = scipy.sparse.csc_array(DENSE)
FEATURES = np.ones((4, 3))


def expected(first):
    edges = [(0, 1, 5), (1, 2, 7), (3, 3, 1)]
    return simple_graph([(u + first, v + first, weight) for u, v, weight in edges])


def save_7_3(path, variables):
    """Write as MATLAB does: HDF5 behind a header, with each matrix column by column."""

    def fill(group, variables):
        for name, value in variables.items():
            if isinstance(value, dict):
                fill(item := group.create_group(name), value)
            elif isinstance(value, str):
                item = group.create_dataset(name, data=np.array([[ord(c)] * 2 for c in value]))
            elif scipy.sparse.issparse(value):
                item = group.create_group(name)
                item["data"], item.attrs["MATLAB_sparse"] = value.data, np.uint64(value.shape[0])
                item["ir"], item["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")
            else:
                item = group.create_dataset(name, data=value.T, compression="gzip")
            kind = {dict: "struct", str: "char"}.get(type(value), "double")
            item.attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file, variables)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_5(path, variables):
    scipy.io.savemat(path, variables, do_compression=True)


VARIABLES = {
    "Facebook100": {"A": SPARSE, "local_info": FEATURES},
    "SuiteSparse": {
        "Problem": {"title": "ab", "A": SPARSE, "id": np.ones((1, 1)), "aux": {"x": DENSE}}
    },
    "with groups": {"network": SPARSE, "group": scipy.sparse.csc_array(FEATURES)},
    "dense": {"W": DENSE, "X": FEATURES, "title": "ab"},
}


@pytest.mark.parametrize("save", [save_5, save_7_3])
@pytest.mark.parametrize("form", VARIABLES)
def test_the_matrix_is_found(save, form, tmp_path, write, caplog):
    save(path := tmp_path / "g.mat", VARIABLES[form])
    packed = write(gzip.compress(path.read_bytes()), "g.gz")
    for graph in (coterie.open(path), coterie.convert(packed, tmp_path / "g.zarr")):
        assert (adjacency_of(graph, "weight"), caplog.text) == (expected(1), "")


@pytest.mark.parametrize("matrix", [DENSE, SPARSE])
def test_version_4(matrix, tmp_path):
    scipy.io.savemat(tmp_path / "g.mat", {"G": matrix}, format="4")
    assert adjacency_of(coterie.open(tmp_path / "g.mat"), "weight") == expected(1)


@pytest.mark.parametrize("save", [save_5, save_7_3])
def test_several_matrices_and_two_sides(save, tmp_path, caplog):
    save(path := tmp_path / "g.mat", {"P": SPARSE / 8, "Q": DENSE, "B": DENSE[:2]})
    with pytest.raises(coterie.CoterieError, match=r"several .*'P', 'Q'.*weight_column="):
        coterie.open(path)
    with pytest.raises(coterie.CoterieError, match="no matrix 'R'"):
        coterie.open(path, weight_column="R")
    with pytest.raises(coterie.CoterieError, match="bipartite=True"):
        coterie.open(path, weight_column="B")
    assert adjacency_of(coterie.open(path, probability_column="P"))[1] == {2: 0.625}
    sides = coterie.open(path, weight_column="B", bipartite=True)
    assert (sides.num_nodes, sides.neighbors("source:2"), caplog.text) == (6, ["target:3"], "")
    save(path, {"A": SPARSE != 0, "Q": DENSE})
    assert not coterie.open(path).info()["has_weight"] and "and not 'Q'" in caplog.text


@pytest.mark.parametrize("save", [save_5, save_7_3])
def test_what_is_refused(save, tmp_path, write):
    for variables, message in (
        ({"A": -DENSE}, "matrix A, row 1, column 2: the weight is -5"),
        ({"A": DENSE * 1j}, "matrix A holds complex128 values"),
        ({"title": "ab"}, "no matrix of numbers"),
    ):
        save(path := tmp_path / "g.mat", variables)
        with pytest.raises(coterie.CoterieError, match=message):
            coterie.open(path)
    save(path, {"A": SPARSE})
    with pytest.raises(coterie.CoterieError, match="cannot be read as a MATLAB file"):
        coterie.open(write(path.read_bytes()[:-20]))


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    save_5(tmp_path / "g.mat", {"A": SPARSE})
    monkeypatch.setitem(sys.modules, "scipy.io", None)
    with pytest.raises(coterie.CoterieError, match=r"coterie\[matlab\]"):
        coterie.open(tmp_path / "g.mat")


def test_a_text_may_end_in_mat_and_such_files_do_not_hide_the_edges(write, tmp_path):
    assert coterie.open(write("1 2\n", "g.mat")).num_edges == 1
    with zipfile.ZipFile(tmp_path / "g.zip", "w") as archive:
        for name in ("edges.csv", "features.json", "labels.mat"):
            archive.writestr(name, "1,2\n" if "edges" in name else "{}")
    assert coterie.open(tmp_path / "g.zip").num_edges == 1


@pytest.mark.parametrize("prefix", ["adj_", "adj_matrix."])
@pytest.mark.parametrize(
    "parts", [("data", "indices", "indptr", "shape"), ("data", "indices", "indptr")]
)
def test_a_graph_among_other_arrays(prefix, parts, tmp_path):
    arrays = {prefix + part: getattr(SPARSE.tocsr(), part) for part in parts}
    np.savez(path := tmp_path / "g.npz", **arrays, labels=[0, 1], idx_to_node={0: "a"})
    graph = coterie.open(path)
    assert adjacency_of(graph, "weight") == expected(0)
    assert "not read: 'labels', 'idx_to_node'" in graph.info()["notes"][0]
    np.savez(path, **arrays | {f"{prefix}indptr": [0, 1, 2, 3, 4]})
    with pytest.raises(coterie.CoterieError, match="entries are missing"):
        coterie.open(path)
