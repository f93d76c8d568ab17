"""Kills, full disks, races and read-only places, met as a user would meet them."""

import os
import resource
import shutil
import signal
import subprocess
import sys

import pytest

import coterie
from coterie.storage.runtime import staging
from coterie.storage.runtime.staging import own_prefix

from helpers import COMMAND, KARATE, files_of, run

# Forks once for each step that changes the file system, and kills the child just before it.
KILLED_AT_EACH_STEP = """
import itertools, os, signal, sys, coterie
old, new, store, task = sys.argv[1:]
CHANGES = ("os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.link", "ctypes.dlopen")

def work():
    if task == "index":
        coterie.index(coterie.open(store), threads=1)
    elif task == "update":
        coterie.update(coterie.open(store), add=[(0, 99)], threads=1)
    else:
        coterie.convert(new, store, overwrite=True, threads=1)

def state():
    graph = coterie.open(store)
    coterie.verify(graph, threads=1)
    return graph.num_edges, graph.info()["has_index"]

def reset():
    coterie.convert(old, store, overwrite=True, threads=1)

reset(); before = state(); work(); after = state(); seen = set()
for step in itertools.count():
    reset()
    assert os.listdir(os.path.dirname(store)) == [os.path.basename(store)]
    if not (child := os.fork()):
        steps = itertools.count()
        def die(event, arguments):
            writes = event in CHANGES or event == "open" and "w" in str(arguments[1])
            if writes and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(die)
        work()
        os._exit(0)
    if not os.waitpid(child, 0)[1]:
        break
    seen.add(state())
assert seen == {before, after} and before != after and step > 20, (seen, step)
"""


@pytest.mark.parametrize(
    ("task", "name"),
    [
        ("convert", "g.zarr"),
        ("index", "g.zarr"),
        ("convert", "g.h5"),
        ("update", "g.zarr"),
        ("update", "g.h5"),
    ],
)
@pytest.mark.slow
def test_a_kill_at_any_step_leaves_the_old_store_or_the_new(task, name, write, tmp_path):
    (tmp_path / "out").mkdir()
    arguments = [KARATE, write("1 2\n"), tmp_path / "out" / name, task]
    done = subprocess.run(
        [sys.executable, "-c", KILLED_AT_EACH_STEP, *arguments], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_a_kill_between_two_renames_is_undone(tmp_path):
    """Where a file system cannot swap two folders."""
    coterie.convert(KARATE, tmp_path / "g.zarr")
    debris = tmp_path / f"{own_prefix()}x"
    (debris / "draft").mkdir(parents=True), (debris / "displaced").mkdir()
    (tmp_path / "g.zarr").rename(debris / "displaced" / "g.zarr")
    with staging.work_folder(tmp_path):
        pass
    assert (os.listdir(tmp_path), coterie.open(tmp_path / "g.zarr").num_edges) == (["g.zarr"], 78)


@pytest.mark.parametrize("name", ["g.zarr", "g.h5"])
@pytest.mark.parametrize("limit", [200_000, 1_900_000])
def test_a_full_disk(name, limit, write, tmp_path):
    def fill():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    source = write("".join(f"{n} {n + 1}\n" for n in range(250_000)))
    coterie.convert(source, tmp_path / name)
    before = files_of(tmp_path)
    done = run(
        "convert", source, "-o", tmp_path / name, "--overwrite", "--memory", "4MB", preexec_fn=fill
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "cannot write" in done.stderr
    assert files_of(tmp_path) == before


@pytest.mark.parametrize("name", ["g.zarr", "g.h5"])
def test_two_conversions_to_one_target(name, write, tmp_path):
    def let_the_other_finish(stage, *_):
        if stage == "merging":
            coterie.convert(write("1 2\n"), tmp_path / name)

    with pytest.raises(FileExistsError):
        coterie.convert(KARATE, tmp_path / name, progress=let_the_other_finish)
    assert coterie.open(tmp_path / name).num_edges == 1
    assert sorted(os.listdir(tmp_path)) == ["edges.txt", name]


@pytest.mark.parametrize(
    "start", [b"", b"1 2\n" * 100_000, b'<?xml version="1.0"?><graphml a="'], ids=len
)
def test_an_endless_line_is_refused_under_a_memory_cap(start, write):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))

    feed = "import sys\nprint(end=open(sys.argv[1]).read())\nwhile True: print(end='x' * 2**20)"
    command = [sys.executable, "-c", feed, write(start)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as feeder:
        done = run(
            "info",
            "-",
            stdin=feeder.stdout,
            preexec_fn=cap,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
        feeder.kill()
    assert done.returncode == 1
    assert f"line {start.count(10) + 1}:" in done.stderr and "16 MiB" in done.stderr


@pytest.mark.slow
def test_odd_paths_and_a_read_only_store(tmp_path):
    (folder := tmp_path / "mes données [1]").mkdir()
    shutil.copy(KARATE, folder / "le club.txt")
    assert run("convert", folder / "le club.txt", "-o", folder / "é è.zarr").returncode == 0
    paths = [folder, *folder.rglob("*")]
    for path in paths:
        path.chmod(0o555)
    before = files_of(folder)
    for graph in ("é è.zarr", "le club.txt"):
        assert run("search", folder / graph, 0, "--timeout", 100).stdout.startswith("0\n")
    assert files_of(folder) == before
    for path in paths:
        path.chmod(0o755)


@pytest.mark.parametrize("arguments", [("search", 0, "--method", "usiwo"), ("export", "-o", "-")])
def test_a_closed_pipe_ends_the_command_quietly(arguments, write):
    source = write("".join(f"0 {leaf}\n" for leaf in range(1, 100_000)))
    command = [COMMAND, arguments[0], source, *map(str, arguments[1:])]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline()
        process.stdout.close()
        complaints = [line for line in process.stderr if not line.startswith(b"note")]
    assert (process.returncode, complaints) == (0, [])
