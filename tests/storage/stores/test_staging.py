import logging
import os
import tempfile

import pytest

import coterie
from coterie.storage.conversion import text_stores

from helpers import KARATE, files_of

pytestmark = pytest.mark.on_disk


def test_nothing_is_replaced_without_overwrite(write, tmp_path):
    store = tmp_path / "g.zarr"
    old = coterie.convert(KARATE, store)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        coterie.convert(write("1 2\n"), store)
    assert coterie.open(store).num_edges == 78
    coterie.convert(write("1 2\n"), store, overwrite=True)
    assert coterie.open(store).num_edges == 1
    assert old.degree(0) == 16


def test_overwrite_spares_what_is_not_ours(write, tmp_path):
    (tmp_path / "photos").mkdir()
    source = write("1 2\n", "photos/edges.txt")
    for target in (source, source.parent):
        with pytest.raises(FileExistsError, match="not a Coterie store"):
            coterie.convert(source, target, overwrite=True)
    assert source.read_text() == "1 2\n"


def test_a_failed_conversion_changes_nothing(write, tmp_path):
    coterie.convert(KARATE, tmp_path / "g.zarr")
    bad = write("1 2\n3\n")
    before = files_of(tmp_path)
    with pytest.raises(ValueError, match="line 2"):
        coterie.convert(bad, tmp_path / "g.zarr", overwrite=True)
    assert files_of(tmp_path) == before
    assert sorted(os.listdir(tmp_path)) == ["edges.txt", "g.zarr"]


def test_a_small_text_leaves_nothing_behind(write, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    graph = coterie.open(write("1 2\n"))
    assert os.listdir(tmp_path) == ["edges.txt"]
    assert graph.neighbors(1) == [2]


def test_a_large_text_is_converted_once(write, monkeypatch, caplog):
    monkeypatch.setattr(text_stores, "KEPT_FROM", 1)
    caplog.set_level(logging.INFO, "coterie")

    def converts(**options):
        caplog.clear()
        graph = coterie.open(path, **options)
        assert "edges.txt.coterie.zarr" in caplog.text
        return "converting" in caplog.text, graph.neighbors(1)

    path = write("1 2 0.5\n")
    assert converts() == (True, [2])
    assert converts() == (False, [2])
    assert converts(weight_column=3) == (True, [2])
    write("1 3 0.5\n")
    assert converts(weight_column=3) == (True, [3])
