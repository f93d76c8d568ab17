import csv
import json
import os
import sys
from pathlib import Path

import psutil
import pytest
from matplotlib.figure import Figure

from coterie.storage.runtime.resources import GIB, free_memory
from coterie.tools import experiments
from coterie.tools.experiments import pressure, studies

from helpers import KARATE, run

CLUBS = KARATE.with_name("karate-clubs.txt")


@pytest.mark.slow
def test_budget_resumes_and_keeps_its_facts(tmp_path, monkeypatch):
    def stop(stage, done, total):
        raise KeyboardInterrupt

    options = {"output": tmp_path, "nodes": 2000, "samples": 5, "timeouts": [0, 60]}
    with pytest.raises(KeyboardInterrupt):
        experiments.budget(**options, progress=stop)
    measured, measure = [], studies._accuracy
    monkeypatch.setattr(
        studies, "_accuracy", lambda **k: measured.append(k["timeout"]) or measure(**k)
    )
    none, enough = experiments.budget(**options)
    assert measured == [60]
    assert (none["timed_out"], enough["timed_out"]) == (1, 0)
    assert none["f1"] < 0.5 < 0.9 < enough["f1"]
    assert enough["visited"] > enough["size"] > 50
    assert enough["rss_bytes"] >= enough["private_bytes"] > 10**7
    assert sorted(os.listdir(tmp_path)) == [
        f"budget.{end}" for end in ("csv", "json", "pdf", "png")
    ]
    assert enough["size_q1"] <= enough["size_q3"] and none["f1_q3"] < enough["f1_q1"]
    facts = json.loads((tmp_path / "budget.json").read_text())
    assert (facts["settings"]["seed"], facts["machine"]["cores"]) == (0, os.cpu_count())
    with pytest.raises(ValueError, match="another folder"):
        experiments.budget(**options, seed=1)


@pytest.mark.slow
def test_scale_on_a_given_graph(tmp_path):
    done = run("experiment", "scale", KARATE, "-o", tmp_path, "--shares", "0.5,1", "--samples", 2)
    assert done.returncode == 0, done.stderr
    with (tmp_path / "scale.csv").open() as file:
        half, whole = csv.DictReader(file)
    assert 30 < int(half["edges"]) < 48 < int(whole["edges"]) == 78
    for name in ("warm_seconds", "convert_seconds"):
        assert 0 < float(whole[f"{name}_q1"]) <= float(whole[name]) <= float(whole[f"{name}_q3"])


def test_a_plot_has_units_bands_plain_ticks_and_marks_for_timeouts():
    rows = [
        {"timeout": timeout, "timed_out": cut, "size": 9, "size_q1": 7, "size_q3": 12}
        for timeout, cut in ((0.001, 0.5), (0.01, 0), (1, 0))
    ]
    studies._BUDGET_PLOT.draw(rows, figure := Figure((7, 4), layout="constrained"))
    figure.draw_without_rendering()
    sizes, last = figure.axes[0], figure.axes[-1]
    assert (last.get_xlabel(), sizes.get_ylabel()) == ("timeout (ms)", "size (nodes)")
    assert {"1", "10", "100", "1,000"} <= {tick.get_text() for tick in last.get_xticklabels()}
    assert set(sizes.collections[0].get_paths()[0].vertices[:, 1]) == {7, 12}
    (hollow,) = (line for line in sizes.lines if line.get_markerfacecolor() == "white")
    assert hollow.get_xdata().tolist() == [1] and "timed out" in figure.get_supxlabel()


@pytest.mark.slow
def test_threshold_at_two_levels(tmp_path):
    rows = experiments.threshold(
        KARATE, truth=CLUBS, output=tmp_path, thresholds=[0.82, 9], complexities=[0, 2]
    )
    assert [row["f1"] > 0.7 for row in rows] == [True, False, True, False]
    with pytest.raises(Exception, match="there is no method 'x'"):
        experiments.budget(KARATE, truth=CLUBS, output=tmp_path, method="x")


@pytest.mark.skipif(sys.platform != "linux", reason="memory is held back on Linux alone")
@pytest.mark.slow
def test_memory_is_held_by_the_first_process_to_be_killed():
    with pytest.raises(ValueError, match="5GiB or more"), pressure.memory_held_back("4GiB"):
        pass
    if (left := free_memory() - GIB // 2) < pressure.LEAST_LEFT:
        pytest.skip("too little memory is free")
    before = set(psutil.Process().children())
    with pytest.raises(RuntimeError, match="does not count"), pressure.memory_held_back(left):
        (holder,) = (
            p for p in set(psutil.Process().children()) - before if "hold(" in str(p.cmdline())
        )
        assert Path(f"/proc/{holder.pid}/oom_score_adj").read_text() == "1000\n"
        assert holder.memory_info().rss > GIB // 16
        holder.kill()
        os.waitid(os.P_PID, holder.pid, os.WEXITED | os.WNOWAIT)
