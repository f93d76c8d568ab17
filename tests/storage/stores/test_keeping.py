"""What an update keeps besides the graph: permissions, and the user's arrays and attributes."""

import os
import stat
from contextlib import nullcontext

import h5py
import numpy as np
import pytest
import zarr

import coterie

from helpers import KARATE, files_of, run

pytestmark = pytest.mark.on_disk

NAMES = ["g.zarr", "g.h5"]
REWRITES = {"update": lambda graph: coterie.update(graph, add=[(0, 99)]), "index": coterie.index}
ARRAYS = {
    "notes/ages": np.arange(34),
    "places": np.arange(12.0).reshape(6, 2),
    "year": np.array(1977),
    "empty": np.empty((0, 3), np.int8),
}
ATTRIBUTES = {"species": "yeast", "sizes": [1, 2], "kinds": ["a", "bé"], "share": 0.5}


def root_of(path, mode="r"):
    if path.suffix == ".h5":
        return h5py.File(path, mode)
    return nullcontext(zarr.open_group(path, mode=mode))


def add_to(path):
    with root_of(path, "r+") as root:
        for name, values in ARRAYS.items():
            (root.create_dataset if path.suffix == ".h5" else root.create_array)(name, data=values)
        if path.suffix == ".h5":
            root["labels"] = ["Ann", "Zoë"]
        else:
            root.create_array("labels", shape=(2,), dtype=str)[:] = ["Ann", "Zoë"]
        for holder in (root, root["indices"], root["notes"], root["places"]):
            holder.attrs.update(ATTRIBUTES)


def check_additions(path):
    with root_of(path) as root:
        for name, values in ARRAYS.items():
            assert root[name].dtype == values.dtype and np.array_equal(root[name][()], values)
        labels = root["labels"].asstr() if path.suffix == ".h5" else root["labels"]
        assert labels[:].tolist() == ["Ann", "Zoë"]
        for holder in (root, root["indices"], root["notes"], root["places"]):
            assert {k: np.asarray(holder.attrs[k]).tolist() for k in ATTRIBUTES} == ATTRIBUTES


def compressed_copy(kind, folder):
    coterie.convert(KARATE, folder / "plain.zarr")
    source = zarr.open_group(folder / "plain.zarr", mode="r")
    if kind == "h5":
        coterie.convert(KARATE, folder / "plain.h5")
        with h5py.File(folder / "plain.h5") as plain, h5py.File(folder / "c.h5", "w") as copy:
            copy.attrs.update(plain.attrs)
            for name, array in plain.items():
                copy.create_dataset(name, data=array[:], compression="gzip")
        return folder / "c.h5"
    copy = zarr.open_group(folder / "c.zarr", zarr_format=kind, attributes=dict(source.attrs))
    for name, array in source.arrays():
        copy.create_array(name, data=array[:])
    return folder / "c.zarr"


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("rewrite", REWRITES)
@pytest.mark.parametrize(("folders", "files"), [(0o700, 0o600), (0o2770, 0o664), (0o750, 0o440)])
def test_permissions_are_kept(name, rewrite, folders, files, tmp_path):
    def parts():
        return [tmp_path / name, *(tmp_path / name).rglob("*")]

    graph = coterie.convert(KARATE, tmp_path / name)
    group = 4321 if os.geteuid() == 0 else max(os.getgroups(), default=os.getegid())
    for path in parts():
        os.chown(path, -1, group)
        path.chmod(folders if path.is_dir() else files)
    REWRITES[rewrite](graph)
    for path in parts():
        wanted = folders if path.is_dir() else files
        assert (stat.S_IMODE(path.stat().st_mode), path.stat().st_gid) == (wanted, group), path
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("source", NAMES)
@pytest.mark.parametrize("output", ["out.zarr", "out.h5", None])
def test_additions_go_with_an_update(source, output, tmp_path, caplog):
    graph, output = coterie.convert(KARATE, tmp_path / source), tmp_path / (output or source)
    add_to(tmp_path / source)
    coterie.update(graph, add=[(0, 99)], output=output, overwrite=True)
    check_additions(output)
    coterie.verify(coterie.open(output))
    assert not caplog.text
    assert all(path.stat().st_nlink == 1 for path in tmp_path.rglob("*") if path.is_file())


def test_what_the_other_container_cannot_hold_is_named(tmp_path, caplog):
    for name in NAMES:
        coterie.convert(KARATE, tmp_path / name)
    (tmp_path / "g.zarr" / "README").write_text("about")
    zarr.open_group(tmp_path / "g.zarr").attrs["nested"] = {"a": [1, None]}
    with h5py.File(tmp_path / "g.h5", "r+") as root:
        root["alias"], root.attrs["phase"] = h5py.SoftLink("/names"), 1j
        root.create_dataset("ragged", (2,), h5py.vlen_dtype(int))
        root["kept"] = [1]
    coterie.update(coterie.open(tmp_path / "g.zarr"), add=[(0, 99)], output=tmp_path / "out.h5")
    coterie.update(coterie.open(tmp_path / "g.h5"), add=[(0, 99)], output=tmp_path / "out.zarr")
    for what in ("h5 lacks 'README'", "lacks 'alias'", "lacks 'ragged'", "the attribute 'phase'"):
        assert what in caplog.text
    assert len(caplog.records) == 4 and "kept" in zarr.open_group(tmp_path / "out.zarr")
    with h5py.File(tmp_path / "out.h5") as root:
        assert root.attrs["nested"] == '{"a": [1, null]}'


@pytest.mark.parametrize("output", ["out.zarr", "out.h5"])
def test_an_array_whose_name_we_need_stays_behind_with_a_warning(output, tmp_path, caplog):
    graph = coterie.convert(KARATE, tmp_path / "g.zarr")
    zarr.open_group(tmp_path / "g.zarr").create_array("weight", data=np.ones(3))
    coterie.verify(coterie.update(graph, add=[(0, 1)], duplicates="sum", output=tmp_path / output))
    assert "lacks 'weight'" in caplog.text


def test_a_source_that_is_being_written_or_is_gone_gives_a_warning(tmp_path, caplog):
    graph = coterie.convert(KARATE, tmp_path / "g.h5")
    with h5py.File(tmp_path / "g.h5", "r+"):
        coterie.update(graph, add=[(0, 99)], output=tmp_path / "one.h5")
    (tmp_path / "g.h5").unlink()
    coterie.update(graph, add=[(0, 99)], output=tmp_path / "g.h5", overwrite=True)
    assert "open for writing" in caplog.text and "is gone" in caplog.text
    assert coterie.open(tmp_path / "g.h5").has_edge(0, 99)


@pytest.mark.parametrize("kind", [2, 3, "h5"])
def test_a_compressed_copy_is_updated_only_with_an_output(kind, tmp_path, caplog):
    add_to(path := compressed_copy(kind, tmp_path))
    before, graph = files_of(tmp_path), coterie.index(coterie.open(path))
    assert "for this run only: " in caplog.text and graph.info()["has_index"]
    with pytest.raises(OSError, match=r"cannot be updated in place.*output="):
        coterie.update(graph, add=[(0, 99)])
    with pytest.raises(OSError, match=r"cannot keep an index.*coterie export"):
        coterie.index(coterie.open(path, keep=True))
    assert files_of(tmp_path) == before
    for output in (tmp_path / "out.zarr", tmp_path / "out.h5", path):
        coterie.update(graph, add=[(0, 99)], output=output, overwrite=True)
        caplog.clear()
        assert coterie.open(output).has_edge(0, 99) and not caplog.text
        check_additions(output)


@pytest.mark.slow
def test_the_commands_fail_on_a_compressed_copy(write, tmp_path):
    path = compressed_copy("h5", tmp_path)
    for done in (run("update", path, "--add", write("0 99\n")), run("index", path)):
        assert (done.returncode, done.stdout) == (1, "")
        assert "compressed or rechunked" in done.stderr
