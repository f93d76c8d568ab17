"""What several test files need."""

import atexit
import io
import os
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, redirect_stdout
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import typer
from hypothesis import strategies as st

import coterie
from coterie.graphs.graph import opened

from verifiers.graphs import simple_graph

ROOT = Path(__file__).parent.parent
KARATE = ROOT / "examples" / "karate.txt"
COMMAND = str(Path(sys.executable).parent / "coterie")
_REFERENCE = Path(os.environ.get("COTERIE_TEST_DATA", ROOT.parent / "shared"))


def reference(relative):
    """A file of the reference data, which is not ours to ship. Without it, the test is skipped."""
    found = sorted(_REFERENCE.glob(relative))
    if not found:
        pytest.skip("no reference data; point COTERIE_TEST_DATA at a copy")
    return found[0]


@cache
def forked_command():
    """A program that does what `COMMAND` does, but starts sooner. See `forking.py`."""
    stack, script = ExitStack(), Path(__file__).with_name("forking.py")
    atexit.register(stack.close)
    # A socket's path has to be short, which TMPDIR may not be.
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address := str(folder / "socket"))
        listener.listen()
        server = subprocess.Popen(
            [sys.executable, "-P", script, "serve", str(listener.fileno()), KARATE],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            process_group=0,
        )
    stack.enter_context(server)
    line = shlex.join([sys.executable, "-IS", str(script), "ask", address])
    (program := folder / "coterie").write_text(f'#!/bin/sh\nexec {line} "$@"\n')
    program.chmod(0o755)
    return program


def run(*arguments, **options):
    """Runs a command in a process. With options for `subprocess`, that is a new interpreter."""
    command = [COMMAND if options else forked_command(), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


@cache
def _command():
    from coterie.tools.cli.main import app

    return typer.main.get_command(app)


def call(*arguments):
    """As `run`, but in this process. It returns what is printed, and raises any error."""
    printed = io.TextIOWrapper(io.BytesIO(), "utf-8")
    with redirect_stdout(printed):
        _command().main(list(map(str, arguments)), "coterie", standalone_mode=False)
    return printed.detach().getvalue().decode()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return result


def as_float32(value):
    return float(np.float32(value))


def adjacency_of(graph, role="probability"):
    """The stored graph as {name: {neighbour: value}}, with 1 where it has no such values."""
    fast = opened(graph)
    indptr, indices, values = map(fast.store.for_lookup, ("indptr", "indices", role))
    values = values if len(values) else np.ones(len(indices))
    names = fast.names.take(np.arange(graph.num_nodes))
    return {
        name: {names[indices[at]]: float(values[at]) for at in range(indptr[i], indptr[i + 1])}
        for i, name in enumerate(names)
    }


def files_of(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def graph_of(edges):
    """From (u, v) or (u, v, probability)."""
    return coterie.from_edges(*zip(*edges, strict=True))


def networkx_of(edges):
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        (u, v, w) for u, row in simple_graph(edges).items() for v, w in row.items()
    )
    return graph


def planted_edges(seed, nodes, groups, inside, across, uncertain):
    rng = np.random.default_rng(seed)
    group = rng.integers(groups, size=nodes)
    chance = np.where(group[:, None] == group, inside, across)
    pairs = np.argwhere(np.triu(rng.random((nodes, nodes)) < chance, 1)).tolist()
    pairs.append([0, 1])
    if not uncertain:
        return [tuple(pair) for pair in pairs]
    return [(u, v, as_float32(rng.choice([1, 0.5, rng.uniform(0.01, 1)]))) for u, v in pairs]


def small_graphs(most_nodes=40, uncertain=None):
    """Edge lists with groups, leaves and ties."""
    return st.builds(
        planted_edges,
        seed=st.integers(0, 2**32),
        nodes=st.integers(2, most_nodes),
        groups=st.integers(1, 4),
        inside=st.sampled_from([0.15, 0.4, 0.7, 1.0]),
        across=st.sampled_from([0.0, 0.03, 0.1]),
        uncertain=st.booleans() if uncertain is None else st.just(uncertain),
    )


def star(leaves):
    return coterie.from_edges(np.zeros(leaves, np.int64), np.arange(1, leaves + 1))


def slow_edges(nodes=3000):
    """A dense random graph, which a search floods for some seconds."""
    return np.argwhere(np.triu(np.random.default_rng(0).random((nodes, nodes)) < 0.5, 1)).T


CHANCES = st.sampled_from([1.0, 1e-9, 1 - 2**-24, 0.5]) | st.floats(1e-4, 1)


def tiny_graphs(most_edges=8):
    """Few enough edges to list every world."""
    pair = st.tuples(st.integers(0, 5), st.integers(0, 5)).filter(lambda pair: pair[0] < pair[1])
    edges = st.dictionaries(pair, CHANCES.map(as_float32), min_size=1, max_size=most_edges)
    return edges.map(lambda edges: [(*pair, p) for pair, p in edges.items()])


def labelling(data, nodes, most=5):
    count = data.draw(st.integers(1, most))
    return dict(
        zip(nodes, data.draw(st.tuples(*[st.integers(1, count)] * len(nodes))), strict=True)
    )


def sets_of(labels):
    return [{u for u in labels if labels[u] == label} for label in dict.fromkeys(labels.values())]


def queries_in(plain, data):
    several = data.draw(st.lists(st.sampled_from(list(plain)), min_size=1, max_size=4, unique=True))
    return [several, *([node] for node in list(plain)[:3])]
