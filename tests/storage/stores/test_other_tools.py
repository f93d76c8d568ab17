"""Stores that other programs have copied, added to or overwritten, and odd file systems."""

import errno
import fcntl
import json
import pickle
import shutil

import h5py
import numpy as np
import pytest
import xarray
import zarr
from zarr.codecs import BytesCodec, ShardingCodec

import coterie
from coterie.storage.runtime import staging

from helpers import KARATE, adjacency_of, graph_of

EDGES = [(f"n{u}", f"n{u + 1}", 0.5) for u in range(40)]


def sharded(array, index_location):
    raw = [BytesCodec()]
    shard = ShardingCodec(
        chunk_shape=array.chunks, codecs=raw, index_codecs=raw, index_location=index_location
    )
    return {"chunks": array.shards, "serializer": shard, "compressors": None}


ZARR_LAYOUTS = {
    "compressed": lambda array: {},
    "rechunked": lambda array: {"chunks": (array.size // 7 + 1,), "compressors": None},
    "index first": lambda array: sharded(array, "start"),
    "as ours": lambda array: sharded(array, "end"),
    "version 2": lambda array: {},
}


@pytest.mark.parametrize("layout", ZARR_LAYOUTS)
@pytest.mark.parametrize("size", [40, 200_000])
def test_a_copy_by_zarr_opens_whole(layout, size, tmp_path):
    graph = coterie.from_edges(np.arange(size), np.arange(size) + 1, np.full(size, 0.5))
    coterie.export(graph, tmp_path / "g.zarr")
    source = zarr.open_group(tmp_path / "g.zarr", mode="r")
    version = 2 if layout == "version 2" else 3
    copy = zarr.open_group(tmp_path / "c", zarr_format=version, attributes=dict(source.attrs))
    for name, array in source.arrays():
        options = ZARR_LAYOUTS[layout](array)
        copy.create_array(name, shape=array.shape, dtype=array.dtype, **options)[:] = array[:]
    opened = pickle.loads(pickle.dumps(coterie.open(tmp_path / "c")))
    coterie.verify(opened)
    assert opened.neighbors(size - 1) == [size - 2, size]
    copy["indices"][3] = 7
    with pytest.raises(coterie.CoterieError, match="damaged"):
        coterie.verify(coterie.open(tmp_path / "c"))


@pytest.mark.parametrize("options", [{}, {"compression": "gzip"}])
def test_a_copy_by_h5py_opens_whole(options, tmp_path):
    coterie.export(graph_of(EDGES), tmp_path / "g.h5")
    with h5py.File(tmp_path / "g.h5") as source, h5py.File(tmp_path / "c.h5", "w") as copy:
        copy.attrs.update(source.attrs)
        for name, array in source.items():
            copy.create_dataset(name, data=array[:], **options)
    graph = coterie.index(coterie.open(tmp_path / "c.h5"))
    coterie.verify(graph)
    assert adjacency_of(graph) == adjacency_of(graph_of(EDGES))


def test_xarray_opens_a_store(tmp_path):
    coterie.export(coterie.index(graph_of(EDGES)), tmp_path / "g.zarr")
    data = xarray.open_zarr(tmp_path / "g.zarr", consolidated=False, chunks=None)
    assert (data.sizes["half_edge"], data.sizes["node"], data["indptr"][0]) == (80, 41, 0)


@pytest.mark.parametrize("name", ["g.zarr", "g.h5"])
def test_what_users_add_is_no_damage_and_survives_the_index(name, tmp_path):
    def root():
        return h5py.File(path, "r+") if name == "g.h5" else zarr.open_group(path, mode="r+")

    def add(key, values):
        group = root()
        group.attrs["species"], group["indices"].attrs["unit"] = "yeast", "node"
        (group.create_dataset if name == "g.h5" else group.create_array)(key, data=values)
        getattr(group, "close", lambda: None)()

    path = tmp_path / name
    graph = coterie.convert(KARATE, path)
    add("notes/ages", np.arange(34))
    coterie.verify(graph)
    coterie.verify(coterie.index(coterie.open(path)))
    group = root()
    assert (group.attrs["species"], group["indices"].attrs["unit"]) == ("yeast", "node")
    assert group["notes/ages"][:].tolist() == list(range(34)) and "triangles" in group
    getattr(group, "close", lambda: None)()

    coterie.convert(KARATE, path, overwrite=True)
    add("similarity", np.ones(3))
    with pytest.raises(coterie.CoterieError, match="'similarity' that you added"):
        coterie.index(coterie.open(path))


def test_metadata_in_another_spelling_is_mapped(tmp_path, caplog):
    coterie.convert(KARATE, tmp_path / "g.zarr")
    for file in (tmp_path / "g.zarr").rglob("zarr.json"):
        file.write_text(json.dumps(json.loads(file.read_text()), sort_keys=True))
    coterie.verify(coterie.open(tmp_path / "g.zarr"))
    assert not caplog.text


def test_an_open_store_that_is_overwritten_gives_an_error(tmp_path):
    coterie.export(coterie.from_edges(range(10**5), range(1, 10**5 + 1)), tmp_path / "g.h5")
    coterie.export(graph_of(EDGES), tmp_path / "small.h5")
    graph = coterie.open(tmp_path / "g.h5")
    found = coterie.search(graph, 99_000)
    shutil.copyfile(tmp_path / "small.h5", tmp_path / "g.h5")
    for call in (lambda: graph.neighbors(99_000), lambda: coterie.detect(graph), found.to_scipy):
        with pytest.raises(coterie.CoterieError, match="overwritten"):
            call()


@pytest.mark.parametrize("has_locks", [True, False])
def test_no_folder_that_may_be_alive_is_removed(has_locks, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    ours, theirs = tmp_path / f"{staging.own_prefix()}x", tmp_path / ".coterie-work-elsewhere-x"
    ours.mkdir(), theirs.mkdir()
    if not has_locks:
        monkeypatch.setattr(fcntl, "flock", refuse)
    for name in ("g.zarr", "g.h5"):
        assert coterie.convert(KARATE, tmp_path / name).num_edges == 78
    assert set(tmp_path.glob(".coterie*")) == ({theirs} if has_locks else {ours, theirs})
