import json
import shutil
from contextlib import suppress
from dataclasses import replace

import h5py
import numpy as np
import pytest

import coterie
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.stores.containers import temporary_store
from coterie.storage.stores.manifest import FORMAT_VERSION

from helpers import graph_of

EDGES = [("a", "b", 0.5), ("b", "c", 1), ("a", "c", 0.25), ("c", "d", 0.75)]


def arrays_of(graph):
    store = graph._fast.store
    return {name: store.for_lookup(name).tobytes() for name in store.manifest.lengths}


def use(graph):
    for node in "abcd":
        with suppress(KeyError):
            graph.neighbors(node)
            for method in ("auto", "siwo", "usiwo", "urk", "pagerank", "truss"):
                assert coterie.search(graph, node, method=method).nodes


@pytest.mark.parametrize("name", ["g.zarr", "g.h5"])
@pytest.mark.slow
def test_verify_finds_any_flipped_byte_that_matters_and_nothing_crashes(name, tmp_path):
    store = tmp_path / name
    coterie.export(coterie.index(graph_of(EDGES)), store)
    coterie.verify(coterie.open(store))
    original = arrays_of(coterie.open(store))
    for file in [path for path in (store, *store.rglob("*")) if path.is_file()]:
        whole = file.read_bytes()
        step = 1 if file.name == "0" else 11  # every byte of an array, and a sample of the rest
        for at in range(0, len(whole), step):
            file.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])
            with suppress(coterie.CoterieError):
                graph = coterie.open(store)
                with suppress(coterie.CoterieError):
                    use(graph)
                coterie.verify(graph)
                assert arrays_of(graph) == original
        file.write_bytes(whole)


@pytest.mark.parametrize(
    ("array", "values", "message"),
    [
        ("indices", [2, 1, 0, 2, 0, 1, 3, 2], "not sorted"),
        ("indices", [1, 3, 0, 2, 0, 1, 3, 2], "not the same at its two ends"),
        ("indices", [0, 2, 1, 2, 0, 1, 3, 2], "its own neighbour"),
        ("indices", [1, 2**32 - 1, 0, 2, 0, 1, 3, 2], "not valid"),
        ("indptr", [0, 4, 2, 7, 8], "not valid"),
        ("indptr", [0, -(2**62), 4, 2**62, 8], "not valid"),
        ("probability", [1, 1, 1, 1, 1, 1, 1, 0.5], "not the same at its two ends"),
        ("probability", [np.nan] * 8, "out of range"),
        ("name_bytes", list(b"abdc"), "names are not in order"),
        ("name_offsets", [0, 1, 2**40, 3, 4], "names are not in order"),
    ],
)
def test_wrong_arrays_under_right_checksums(array, values, message, tmp_path):
    good = graph_of(EDGES)._fast.store

    def build(writer):
        for name in good.manifest.lengths:
            writer.append(name, np.array(values) if name == array else good.for_lookup(name))
        return replace(good.manifest)

    graph = coterie.Graph(StoredGraph(temporary_store(build, "forged")))
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.verify(graph)
    for call in (use, lambda graph: coterie.export(graph, tmp_path / "out"), coterie.index, use):
        with suppress(coterie.CoterieError):
            call(graph)


def test_cut_foreign_and_newer_stores(tmp_path):
    def refused(path, message):
        with pytest.raises(coterie.CoterieError, match=message):
            coterie.open(path)

    zarr, hdf5 = tmp_path / "g.zarr", tmp_path / "g.h5"
    for store in (zarr, hdf5):
        coterie.export(graph_of(EDGES), store)
    (tmp_path / "cut.h5").write_bytes(hdf5.read_bytes()[:-9])
    refused(tmp_path / "cut.h5", "damaged")
    (zarr / "indices/c/0").write_bytes(b"1234")
    refused(zarr, "'indices' is cut short")
    shutil.rmtree(zarr / "indices")
    refused(zarr, "'indices' is missing")
    metadata = json.loads((zarr / "zarr.json").read_text())
    metadata["attributes"]["format_version"] = FORMAT_VERSION + 1
    (zarr / "zarr.json").write_text(json.dumps(metadata))
    refused(zarr, "upgrade Coterie")
    with h5py.File(hdf5, "r+") as file:
        file.attrs["format_version"] = 99
    refused(hdf5, "upgrade Coterie")
    h5py.File(tmp_path / "other.h5", "w").close()
    refused(tmp_path / "other.h5", "not a Coterie store")
    refused(tmp_path, "not a Coterie store")
