import gc
import os
import signal
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import coterie
from coterie.storage.graph import paging

from browsing import browser, new_page  # noqa: F401
from helpers import KARATE

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "fuzz", settings.get_profile("seeded"), derandomize=False, max_examples=5000
)
settings.register_profile("quick", settings.get_profile("seeded"), max_examples=10)
settings.load_profile("seeded")

# A shell's background jobs ignore Ctrl-C, and the commands that we interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Most tests write many tiny stores, which takes half as long in memory. Workers inherit both names.
DISK = os.environ.setdefault("COTERIE_TEST_DISK", tempfile.gettempdir())
with suppress(OSError):
    memory = os.statvfs("/dev/shm")
    is_roomy = memory.f_bavail * memory.f_frsize > 2 << 30
    if is_roomy and not memory.f_flag & (os.ST_RDONLY | os.ST_NOEXEC):
        tempfile.tempdir = os.environ.setdefault("TMPDIR", "/dev/shm")


def pytest_collection_finish():
    """The garbage collector would scan the imported libraries again and again."""
    gc.freeze()


@pytest.fixture
def tmp_path(tmp_path, request):
    if not request.node.get_closest_marker("on_disk"):
        yield tmp_path
        return
    with tempfile.TemporaryDirectory(dir=DISK) as folder:
        yield Path(folder).resolve()


@pytest.fixture(scope="session")
def karate():
    return coterie.open(KARATE)


@pytest.fixture
def write(tmp_path):
    """Writes a text or bytes to a file, and returns its path."""

    def write(content, name="edges.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def no_cache_room(monkeypatch):
    """As if every graph were too large for the page cache."""
    monkeypatch.setattr(paging, "ALWAYS_FITS", 0)
    monkeypatch.setattr(paging, "free_memory", lambda: 0)


@pytest.fixture
def batched(monkeypatch):
    """In detection, small graphs take the path of large ones."""
    from coterie.algorithms.core import tally
    from coterie.algorithms.detection.moving import at_once, multilevel, sweeps

    monkeypatch.setattr(sweeps, "PARALLEL_FROM", 0)
    monkeypatch.setattr(sweeps, "_REFINED_ON_THREADS", 0)
    monkeypatch.setattr(sweeps, "LEAST_BATCH", 150)
    monkeypatch.setattr(multilevel, "_SMALL", 0)
    monkeypatch.setattr(at_once, "SMALL_LEVEL", 0)
    monkeypatch.setattr(tally, "FLAT_UP_TO", 0)


@pytest.fixture(scope="session")
def payments_store(tmp_path_factory):
    """Groups a, b, c and so on, of 12 accounts each, that mostly pay each other."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("payments")
    names = [f"{group}{number}" for group in "abcdef" for number in range(12)]
    sources = rng.integers(len(names), size=1500)
    near, far = sources // 12 * 12 + rng.integers(12, size=1500), sources // 24 * 24 + sources % 7
    targets = np.where(rng.random(1500) < 0.93, near, (far + rng.choice([12, 12, 30], 1500)) % 72)
    days = np.datetime64("2026-01-01") + rng.integers(40, size=1500)
    kinds = rng.choice(["card", "wire"], 1500)
    rows = zip(sources, targets, days, kinds, strict=True)
    lines = [f"{names[u]},{names[v]},1,{day},{kind}" for u, v, day, kind in rows if u != v]
    (folder / "edges.csv").write_text("\n".join(["source,target,weight,day,kind", *lines]))
    lines = [f"{name},{'NL' if at % 3 < 2 else 'BE'},{20 + at}" for at, name in enumerate(names)]
    (folder / "nodes.csv").write_text("\n".join(["node,country,age", *lines]))
    reading = {"time_column": "day", "kind_column": "kind", "node_table": folder / "nodes.csv"}
    store = folder / "ledger.zarr"
    coterie.convert(folder / "edges.csv", store, directed=True, duplicates="sum", **reading)
    return store
