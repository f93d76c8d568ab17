"""How long a new user waits for code to be compiled, with an empty cache.

COTERIE_BENCH_BASELINE may name the Python of an earlier release, which then takes turns with this
one. Both run only what the first release could do.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from coterie.tools.experiments.measuring import race

from benchmarks.harness import BASELINE, report

ROUNDS = int(os.environ.get("COTERIE_BENCH_ROUNDS", 3))
FIRST_SEARCH = "search karate.txt 0 --timeout 0.5"
TOUR = [
    FIRST_SEARCH,
    "search karate.txt 0 --method usiwo",
    "convert karate.txt -o g.zarr",
    "convert named.csv -o named.zarr",
    "index g.zarr",
    "verify g.zarr",
    "export g.zarr -o g.adj",
    "search g.adj 0",
    "evaluate g.zarr karate-clubs.txt",
    "detect g.zarr -o communities.csv",
    "detect g.zarr --method ilfr",
    "generate lfr --nodes 200 -o lfr.txt",
    "generate uncertain g.zarr --noise 0.1 -o noisy.zarr",
    "score noisy.zarr communities.csv --truth karate-clubs.txt",
    "reliability noisy.zarr 0 33",
    "rank g.zarr --measure pagerank",
    "rank g.zarr --measure betweenness",
    "links g.zarr",
    "place g.zarr --clusters karate-clubs.txt --features f.csv --arrivals new.txt -o placed.csv",
]
FILES = {
    "named.csv": "source,target,weight\nann,bob,2\nbob,cy,1\n",
    "f.csv": "node,likes:tea\n" + "".join(f"{node},1\n" for node in range(35)),
    "new.txt": "34 0\n34 1\n",
}


def from_scratch(python, commands, cache=None):
    """A call that runs these commands in a new folder, by default with an empty cache."""

    def run(_):
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(Path(__file__).parents[2] / "examples", folder, dirs_exist_ok=True)
            for name, text in FILES.items():
                Path(folder, name).write_text(text)
            kept_in = cache or f"{folder}/cache"
            environment = {**os.environ, "NUMBA_CACHE_DIR": kept_in, "PYTHONPATH": ""}
            for command in commands:
                line = [Path(python).with_name("coterie"), *command.split()]
                subprocess.run(line, cwd=folder, env=environment, check=True, capture_output=True)

    return run


def compare(what, commands, target="", cache=None, **ours):
    calls = {name: from_scratch(sys.executable, each) for name, each in ours.items()}
    calls = {"now": from_scratch(sys.executable, commands, cache), **calls}
    if BASELINE:
        calls["baseline"] = from_scratch(BASELINE, commands, cache)
    if cache:
        for fill_cache in calls.values():
            fill_cache(None)
    seconds = race(calls, range(ROUNDS))[0]
    before = seconds.pop("baseline", None)
    for name, taken in seconds.items():
        beside = f" against {before:.1f} s, {before / taken:.2f} times as soon" if before else ""
        report(f"{what}, {name}", f"{taken:.1f} s{beside}", target)


def main():
    compare("the first search", [FIRST_SEARCH], "2.5 times")
    compare("the first links", ["links karate.txt"])
    compare("the first detection", ["detect karate.txt"])
    compare(f"{len(TOUR)} commands", TOUR, "twice", ahead=["compile", *TOUR])
    with tempfile.TemporaryDirectory() as cache:
        compare(f"{len(TOUR)} commands, already compiled", TOUR, cache=cache)


if __name__ == "__main__":
    main()
