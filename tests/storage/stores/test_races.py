"""Writers that race for one path. Each test decides their order, so none depends on timing."""

import itertools
import logging
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pytest

import coterie
from coterie.storage.runtime import staging
from coterie.storage.runtime.log import no_progress
from coterie.storage.stores import zarr_store

PATIENCE = 200  # seconds, which only a failing test or a cold compiler uses up
NAMES = ["g.zarr", "g.h5"]
FIRST_EDGES = {(0, 1), (1, 2)}


@pytest.fixture
def race(monkeypatch, caplog):
    """Runs `first` up to a pause, then `second` until it ends or waits, and then both to the end.

    The pause is at the first report of progress, or between the last check and the rename. The
    result says which of the two reported success, in the order in which their writes landed.
    """
    caplog.set_level(logging.INFO, "coterie")
    own, paused, resume, has_yielded = threading.local(), *(threading.Event() for _ in range(3))
    landed = []

    def pause(point):
        if getattr(own, "pause_at", None) == point and not paused.is_set():
            paused.set()
            assert resume.wait(PATIENCE)

    def pausing(rename):
        def renamed(draft, target):
            pause("rename")
            landed.extend([own.number] if hasattr(own, "number") else [])
            return rename(draft, target)

        return renamed

    def notice_waiting(record):
        if record.getMessage().startswith("waiting for"):
            has_yielded.set()
        return True

    def write(number, writer, pause_at, done):
        own.number, own.pause_at = number, pause_at
        try:
            writer(lambda *_: pause("progress"))
        except coterie.CoterieError as error:
            return error
        finally:
            done.set()

    def run(first, second, pause_at):
        with ThreadPoolExecutor(2) as pool:
            runs = [pool.submit(write, 0, first, pause_at, paused)]
            assert paused.wait(PATIENCE)
            runs.append(pool.submit(write, 1, second, None, has_yielded))
            assert has_yielded.wait(PATIENCE)
            resume.set()
        errors = [each.result() for each in runs]
        order = dict.fromkeys([*landed, 0, 1])  # an index that is there already writes nothing
        return [number for number in order if errors[number] is None], errors

    monkeypatch.setattr(staging, "_swap", pausing(staging._swap))
    monkeypatch.setattr(Path, "rename", pausing(Path.rename))
    monkeypatch.setattr(logging.getLogger("coterie"), "filters", [notice_waiting])
    return run


def replacing(kind, path, node, overwrite=True):
    """A writer that pays no heed to what is at the path, and the edges that it writes."""
    edges, to = {(0, node)}, {"output": path, "overwrite": overwrite}
    text, graph = path.parent / f"{node}.txt", coterie.from_edges(edges)
    text.write_text(f"0 {node}\n")
    if kind == "generate":
        size, edges = node // 10, set(itertools.combinations(range(node // 10), 2))
    writers = {
        "convert": lambda p: coterie.convert(text, threads=1, progress=p, **to),
        "indexed": lambda p: coterie.convert(text, index=True, threads=1, progress=p, **to),
        "export": lambda p: coterie.export(graph, progress=p, **to),
        "subgraph": lambda p: coterie.subgraph(graph, progress=p, **to),
        "ego": lambda p: coterie.ego(graph, 0, progress=p, **to),
        "relabel": lambda p: coterie.relabel(graph, lambda n: n, threads=1, progress=p, **to),
        "generate": lambda p: coterie.generate.sbm(sizes=[size], p_in=1, p_out=0, progress=p, **to),
        "update elsewhere": lambda p: coterie.update(graph, add_nodes=[0], progress=p, **to),
    }
    return writers[kind], edges


def writer_of(kind, path, node):
    """A writer, and how its success changes the edges and whether there is an index."""
    if kind not in BUILDING:
        writer, edges = replacing(kind, path, node)
        return writer, lambda *_: (edges, kind == "indexed")
    graph, new = coterie.open(path), {(0, node)}
    if kind == "index":
        return lambda p: coterie.index(graph, threads=1, progress=p), lambda e, _: (e, True)
    if kind == "convert itself":
        (text := path.parent / f"{node}.txt").write_text(f"0 {node}\n")
        return (
            lambda p: coterie.convert([path, text], path, overwrite=True, threads=1, progress=p),
            lambda edges, _: (edges | new, False),
        )
    to = {"output": path, "overwrite": True} if kind == "update itself" else {}
    return (
        lambda p: coterie.update(graph, add=list(new), threads=1, progress=p, **to),
        lambda edges, has_index: (edges | new, has_index),
    )


BUILDING = ["update", "update itself", "index", "convert itself"]  # on what is at the path
REPLACING = [
    *("convert", "indexed", "export", "subgraph", "ego", "relabel", "generate"),
    "update elsewhere",
]


def check_race(race, path, kinds, pause_at, second_path=None):
    coterie.export(coterie.from_edges(FIRST_EDGES), path)
    writers, effects = zip(
        *map(writer_of, kinds, (path, second_path or path), (40, 50)), strict=True
    )
    succeeded, errors = race(*writers, pause_at)
    expected = FIRST_EDGES, False
    for number in succeeded:
        expected = effects[number](*expected)
    graph = coterie.open(path)
    assert (set(graph.edges()), graph.info()["has_index"]) == expected
    for kind, error in zip(kinds, errors, strict=True):
        assert error is None or (kind == "index" and "has changed since" in str(error))
    assert not list(path.parent.glob(".coterie*"))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("second", BUILDING + REPLACING)
@pytest.mark.parametrize("first", BUILDING + REPLACING)
def test_no_write_is_lost_just_before_a_rename(first, second, name, race, tmp_path):
    check_race(race, tmp_path / name, (first, second), "rename")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("second", [*BUILDING, "convert"])
@pytest.mark.parametrize("first", [*BUILDING, "convert", "indexed"])
@pytest.mark.on_disk
def test_no_write_is_lost_in_the_middle_of_another(first, second, name, race, tmp_path):
    check_race(race, tmp_path / name, (first, second), "progress")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("second", ["convert", "update itself"])
def test_a_link_leads_to_the_same_lock(second, name, race, tmp_path):
    (tmp_path / "links").mkdir()
    (link := tmp_path / "links" / f"link-{name}").symlink_to(tmp_path / name)
    check_race(race, tmp_path / name, ("update", second), "rename", link)
    assert link.is_symlink()


@pytest.mark.parametrize(
    ("kind", "name"), [*itertools.product(REPLACING, NAMES), ("export", "g.csv")]
)
@pytest.mark.on_disk
def test_of_two_creators_exactly_one_succeeds(kind, name, race, tmp_path):
    (first, edges), (second, _) = (replacing(kind, tmp_path / name, n, False) for n in (40, 50))
    succeeded, errors = race(first, second, "rename")
    assert succeeded == [0] and isinstance(errors[1], FileExistsError)
    assert set(coterie.open(tmp_path / name).edges()) == edges


def test_a_text_that_two_runs_open_is_converted_once(race, write, caplog):
    def open_and_index(progress):
        coterie.index(coterie.open(path, keep=True, progress=progress))

    path = write("1 2\n2 3\n")
    assert race(open_and_index, open_and_index, "progress")[1] == [None, None]
    assert caplog.text.count("converting") == 1
    assert coterie.open(path).info()["has_index"]


@pytest.mark.parametrize("ending", [".zarr", ".h5"])
def test_updates_that_write_to_each_others_paths_both_end(ending, tmp_path):
    def update(graph, output):
        def meet(stage, *_):
            if stage == "writing":
                both_at_work.wait(PATIENCE)

        coterie.update(graph, add=[(0, 9)], output=output, overwrite=True, threads=1, progress=meet)

    paths, both_at_work = [tmp_path / f"{n}{ending}" for n in (1, 2)], threading.Barrier(2)
    for node, path in enumerate(paths, 1):
        coterie.export(coterie.from_edges([(0, node)]), path)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(update, [coterie.open(path) for path in paths], paths[::-1]))
    assert [coterie.open(path).neighbors(0) for path in paths] == [[2, 9], [1, 9]]


def test_a_write_from_within_an_update_does_not_wait_for_it(write, tmp_path):
    def replace(stage, *_):
        if stage == "writing":
            coterie.convert(write("7 8\n"), tmp_path / "g.zarr", overwrite=True)

    graph = coterie.convert(write("1 2\n"), tmp_path / "g.zarr")
    with pytest.raises(OSError, match="has changed since"):
        coterie.update(graph, add=[(2, 3)], progress=replace)
    assert list(coterie.open(tmp_path / "g.zarr")) == [7, 8]


def test_a_store_that_is_replaced_while_it_opens_is_not_damaged(write, tmp_path, monkeypatch):
    def replace_first(*arguments):
        monkeypatch.undo()
        coterie.convert(write("7 8\n"), tmp_path / "g.zarr", overwrite=True)
        return zarr_store._flaw_in_shard(*arguments)

    coterie.convert(write("1 2\n"), tmp_path / "g.zarr")
    monkeypatch.setattr(zarr_store, "_flaw_in_shard", replace_first)
    assert list(coterie.open(tmp_path / "g.zarr")) == [7, 8]


# An update forks two children. One exits in an orderly way, and one outlives the killed parent.
FORKS_AND_DIES = """
import os, signal, sys, coterie
def fork(stage, *_):
    if stage == "writing":
        folder = os.path.dirname(sys.argv[1])
        before = sorted(os.listdir(folder))
        if not os.fork():
            sys.exit()
        os.wait()
        is_intact = sorted(os.listdir(folder)) == before
        if not os.fork():
            print(is_intact, flush=True)
            sys.stdin.read()
            os._exit(0)
        os.kill(os.getpid(), signal.SIGKILL)
coterie.update(coterie.open(sys.argv[1]), add=[(0, 8)], threads=1, progress=fork)
"""


@pytest.mark.slow
def test_a_forked_child_has_no_share_in_our_locks(tmp_path):
    coterie.export(coterie.from_edges([(0, 1)]), path := tmp_path / "g.zarr")
    command = [sys.executable, "-c", FORKS_AND_DIES, path]
    with (
        ThreadPoolExecutor(1) as pool,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent,
    ):
        assert (parent.stdout.readline(), parent.wait()) == (b"True\n", -signal.SIGKILL)
        updated = pool.submit(coterie.update, coterie.open(path), add=[(0, 9)])
        assert updated.result(PATIENCE).neighbors(0) == [1, 9]
        assert os.listdir(tmp_path) == ["g.zarr"]


def test_a_reader_in_h5py_holds_up_no_update(tmp_path):
    coterie.export(coterie.from_edges([(0, 1)]), path := tmp_path / "g.h5")
    with ThreadPoolExecutor(1) as pool, h5py.File(path) as reader:
        updated = pool.submit(coterie.update, coterie.open(path), add=[(0, 9)])
        assert updated.result(PATIENCE).neighbors(0) == [1, 9]
        assert reader["names"][:].tolist() == [0, 1]


@pytest.mark.parametrize("kind", ["update", "index", "convert"])
@pytest.mark.parametrize("is_late", [False, True])
def test_a_file_that_h5py_writes_is_not_replaced(kind, is_late, tmp_path, monkeypatch):
    def open_for_writing(*_):
        files[:] = files or [h5py.File(path, "r+")]

    monkeypatch.setattr("coterie.storage.runtime.locks._HDF5_WAIT_SECONDS", 0)
    coterie.export(coterie.from_edges([(0, 1)]), path := tmp_path / "g.h5")
    files, writer = [], writer_of(kind, path, 40)[0]
    if not is_late:
        open_for_writing()
    with pytest.raises(OSError, match=r"g\.h5 is open for writing.*close it"):
        writer(open_for_writing)
    with files[0] as file:
        file["ages"] = [30, 40]
    writer(no_progress)
    with h5py.File(path) as file:
        assert kind == "convert" or file["ages"][:].tolist() == [30, 40]


def test_h5py_cannot_start_writing_just_before_a_rename(race, tmp_path):
    def try_to_write(_):
        with pytest.raises(BlockingIOError):
            h5py.File(path, "r+")

    coterie.export(coterie.from_edges([(0, 1)]), path := tmp_path / "g.h5")
    assert race(writer_of("update", path, 40)[0], try_to_write, "rename")[1] == [None, None]
