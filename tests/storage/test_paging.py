import os
import sys
from itertools import pairwise

import numpy as np
import psutil
import pytest

import coterie
from coterie.storage.graph import paging
from coterie.storage.runtime.mapped import drop_from_cache
from coterie.storage.runtime.resources import MIB
from coterie.storage.runtime.spill import DiskArray

from helpers import KARATE

pytestmark = pytest.mark.on_disk

LENGTH = 8 * MIB  # entries of four bytes


@pytest.mark.skipif(sys.platform != "linux", reason="counts the bytes read from disk")
def test_a_repeated_pass_reads_only_what_does_not_fit(tmp_path, monkeypatch):
    disk = DiskArray("uint32", tmp_path)
    disk.write(0, np.arange(LENGTH))
    array = disk.mapped()
    os.fsync(disk._file.descriptor)
    monkeypatch.setattr(paging, "cache_room", lambda: 24 * MIB)
    monkeypatch.setattr(paging, "_AHEAD", MIB)

    def bytes_read(**options):
        before, spans = psutil.Process().io_counters().read_bytes, range(0, LENGTH + 1, MIB // 8)
        parts = paging.paged(None, [array], pairwise(spans), **options)
        assert sum(int(array[a:b].sum(dtype=int)) for a, b in parts) == LENGTH * (LENGTH - 1) // 2
        return psutil.Process().io_counters().read_bytes - before

    drop_from_cache(array)
    if bytes_read() < 30 * MIB:
        pytest.skip("this file system does not read from a disk")
    assert 5 * MIB < bytes_read() < 12 * MIB
    bytes_read(keep=None)
    assert bytes_read() > 24 * MIB
    bytes_read(keep="end")
    assert 5 * MIB < bytes_read(keep="end") < 12 * MIB


def test_sparse_batches_come_in_order(no_cache_room):
    store = coterie.from_edges(np.arange(999), np.arange(1, 1000))._fast.store
    indptr, indices = map(store.for_streaming, ("indptr", "indices"))
    batches = [np.array([999, 0]), np.arange(5, 50), np.array([3])]
    assert list(map(id, paging.paged(indptr, [indices], batches))) == list(map(id, batches))


def test_paging_changes_no_result(request):
    def results():
        graph = coterie.open(KARATE)
        return dict(coterie.rank(graph, "pagerank")), coterie.score(graph, coterie.detect(graph))

    expected = results()
    request.getfixturevalue("no_cache_room")
    assert results() == expected
