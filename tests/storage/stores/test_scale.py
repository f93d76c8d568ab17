import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import coterie
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.zarr_store import _array_fields, _metadata, _shard_tail, group_metadata

from helpers import KARATE

pytestmark = pytest.mark.on_disk


@pytest.mark.parametrize("boundary", [2**31, 2**32])
def test_rows_past_a_large_offset(boundary, tmp_path):
    """A sparse file, in which node 0 has all that lies before a triangle."""
    store = tmp_path / "g.zarr"
    coterie.export(coterie.from_edges([1, 1, 2], [2, 3, 3], nodes=[0]), store)
    lengths, first = {"indptr": 5, "indices": boundary + 4, "names": 4}, boundary - 2
    (store / "zarr.json").write_bytes(
        group_metadata(Manifest(4, boundary // 2 + 2, lengths=lengths))
    )
    with (store / "indptr/c/0").open("r+b") as file:
        file.write(np.array([0, first, first + 2, first + 4, first + 6]).tobytes())
    with (store / "indices/c/0").open("wb") as file:
        file.seek(4 * first)
        file.write(np.array([2, 3, 1, 3, 1, 2], np.uint32).tobytes())
        file.write(_shard_tail("indices", boundary + 4))
    fields = _array_fields("indices", boundary + 4)
    (store / "indices/zarr.json").write_bytes(_metadata("array", **fields))
    graph = coterie.open(store)
    assert (graph.degree(0), graph.neighbors(3)) == (first, [1, 2])
    assert coterie.search(graph, 3, method="usiwo").nodes == [3, 1, 2]
    shutil.rmtree(store)


def test_work_files_go_to_temp_dir_and_are_removed(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    seen = []

    def watch(stage, done, total):
        seen.extend(path.name for path in scratch.rglob("*"))
        if stage == "merging":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        coterie.convert(KARATE, tmp_path / "g.zarr", temp_dir=scratch, progress=watch)
    assert {"piece", "run"} <= {name.partition("-")[0] for name in seen}
    assert (os.listdir(tmp_path), os.listdir(scratch)) == (["scratch"], [])


def test_a_disk_that_is_too_small_is_refused_early(write, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**6))
    path, reports = write("10 20\n" * 500_000), []
    with pytest.raises(OSError, match=r"1 MB free.*temp_dir="):
        coterie.convert(
            path, tmp_path / "g.zarr", memory="1MB", progress=lambda *a: reports.append(a)
        )
    assert len(reports) < 3
