"""NumPy integers are accepted wherever Python's are, by the code and by its type hints."""

import runpy
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest

import coterie
from coterie.tools import experiments
from coterie.tools.experiments import studies

from helpers import ROOT

PROGRAM = Path(__file__).with_name("numpy_program.py")


@pytest.mark.parametrize("kind", [np.int64, np.uint64, np.int8])
def test_results_are_the_same_and_hold_no_numpy_integers(kind, tmp_path_factory):
    results, found = runpy.run_path(str(PROGRAM))["results"], []
    for make in (int, kind):
        with chdir(tmp_path_factory.mktemp("program")):
            found.append(list(map(repr, results(make))))  # a NumPy integer has a different repr
    assert found[0] == found[1]


def test_a_placer_keeps_numpy_labels_as_numbers():
    graph = coterie.from_edges([(1, 2), (3, 4)])
    labels = dict(zip(graph, np.array([7, 7, 9, 9]), strict=True))
    placer = coterie.Placer(graph, labels, similarities=dict.fromkeys(graph.edges(), (0.5,)))
    assert placer.add(5, {3: [0.5]}).clusters == [9]


def test_an_experiment_can_save_its_settings(tmp_path, monkeypatch):
    monkeypatch.setattr(studies, "_accuracy", lambda **_: {"f1": 1.0, "size": 3})
    numbers = {"nodes": np.int64(200), "samples": np.int64(2), "seed": np.int64(1)}
    (row,) = experiments.threshold(
        output=tmp_path, thresholds=[1], complexities=np.arange(1), **numbers
    )
    assert type(row["complexity"]) is int


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / "build/links").exists(), reason="needs `make build/links`")
def test_the_program_passes_mypy():
    """This is quick after `make types`, whose cache it shares."""
    command = [sys.executable, "-m", "mypy", PROGRAM]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
