import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import coterie
from coterie.local.timeouts.pool import most_workers, pool
from coterie.local.timeouts.process import Worker

from helpers import KARATE, slow_edges, star, wait_until

LONG = 120
PRELUDE = f"import coterie\ngraph = coterie.open({str(KARATE)!r})\n"
SEARCH = f"print(coterie.search(graph, 0, timeout={LONG}).stop, flush=True)\n"


@pytest.fixture(scope="module")
def slow():
    return coterie.from_edges(*slow_edges())


def next_worker(graph):
    """The process that the next search will use."""

    def is_ready():
        coterie.search(graph, 0, timeout=LONG, max_size=1)
        return pool._idle and len(pool._idle) == len(pool._all) and not pool._preparing

    wait_until(is_ready)
    coterie.search(graph, 0, timeout=LONG, max_size=1)
    return psutil.Process(pool._idle[-1].process.pid)


@pytest.fixture(params=["in a worker", "in a thread"])
def anywhere(request, monkeypatch):
    coterie.warm_up(method=["auto", "usiwo"])
    if request.param == "in a thread":
        monkeypatch.setattr(pool, "acquire", lambda steps: None)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def facts(community):
    return community.nodes, community.stop, community.strength, community.visited


def test_a_worker_finds_what_the_caller_would(karate, anywhere):
    expected = [facts(coterie.search(karate, query)) for query in range(34)]
    assert list(map(facts, coterie.search_many(karate, range(34), timeout=LONG))) == expected
    with ThreadPoolExecutor(1) as thread:
        assert facts(thread.submit(coterie.search, karate, 0, timeout=LONG).result()) == expected[0]


def test_a_community_larger_than_the_board(anywhere):
    found = coterie.search(star(200_000), 0, method="usiwo", timeout=LONG)
    assert found.nodes == list(range(200_001))


def test_a_timed_out_result_is_a_prefix(slow, anywhere):
    def some_progress():
        found = coterie.search(slow, 0, method="usiwo", timeout=0.05)
        return found if len(found) > 1 else None

    found = wait_until(some_progress)
    assert (found.stop, found.complete) == ("timeout", False)
    same = coterie.search(slow, 0, method="usiwo", max_size=len(found))
    assert (found.nodes, found.strength) == (same.nodes, same.strength)
    again = coterie.search(slow, 1, method="usiwo", max_size=20, timeout=LONG)
    assert again.nodes == coterie.search(slow, 1, method="usiwo", max_size=20).nodes


def test_no_time_at_all_gives_the_query(karate):
    found = coterie.search(karate, [3, 1], timeout=0)
    assert found.nodes[:2] == [3, 1]
    assert found.stop == "timeout"


def test_a_stopped_worker_is_killed_and_the_search_goes_on(karate):
    worker = next_worker(karate)
    worker.suspend()
    assert facts(coterie.search(karate, 0, timeout=LONG)) == facts(coterie.search(karate, 0))
    wait_until(lambda: has_ended(worker))


def test_a_worker_that_hangs_is_left_at_the_deadline_and_killed(karate, monkeypatch):
    worker = next_worker(karate)
    worker.suspend()
    monkeypatch.setattr(Worker, "is_running", lambda _: True)
    monkeypatch.setattr("coterie.local.timeouts.pool.GRACE_SECONDS", 0.05)
    found = coterie.search(karate, 0, timeout=0.05)
    assert (found.nodes, found.stop) == ([0], "timeout")
    wait_until(lambda: has_ended(worker))


def test_a_thread_that_hangs_is_left_at_the_deadline(karate, monkeypatch):
    coterie.warm_up()
    disk_answers = threading.Event()
    monkeypatch.setattr(pool, "acquire", lambda steps: None)
    monkeypatch.setattr(type(karate._fast.names), "reach", lambda *_: disk_answers.wait() and [0])
    found = coterie.search(karate, 0, timeout=0.05)
    disk_answers.set()
    assert (found.nodes, found.stop) == ([0], "timeout")


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP, signal.SIGBUS])
def test_a_worker_that_is_lost_in_a_search(number, karate, monkeypatch, caplog):
    def lose_it(worker, graph):
        worker.process.send_signal(number)

    next_worker(karate)
    with monkeypatch.context() as patch:
        patch.setattr(pool, "attach", lose_it)
        if number == signal.SIGBUS:  # the search itself may have caused that
            with pytest.raises(coterie.CoterieError, match=f"killed by signal {number.value}"):
                coterie.search(karate, 0, timeout=LONG)
        else:
            assert coterie.search(karate, 0, timeout=LONG).nodes == coterie.search(karate, 0).nodes
            assert "starts again" in caplog.text
    assert coterie.search(karate, 0, timeout=LONG).complete


def test_many_threads_share_a_few_workers(karate):
    coterie.warm_up(workers=99)
    found = coterie.search_many(karate, [*range(34)] * 10, timeout=LONG, threads=8)
    assert [each.nodes for each in found] == [coterie.search(karate, q).nodes for q in karate] * 10
    assert len(pool._all) <= most_workers()


def test_a_method_that_is_still_loading_keeps_no_caller_waiting(monkeypatch, caplog):
    coterie.warm_up()
    monkeypatch.setitem(pool._loaded, "boundary", threading.Event())
    found = coterie.search(coterie.open(KARATE), 0, method="r", timeout=0.01)
    assert (found.nodes, found.stop) == ([0], "timeout")
    assert "warm_up(method='r')" in caplog.text


def test_a_worker_that_died_idle_is_replaced_quietly(karate):
    worker = next_worker(karate)
    worker.kill()
    wait_until(lambda: has_ended(worker) and pool._idle[-1].process.poll() is not None)
    assert coterie.search(karate, 0, timeout=LONG).complete


@pytest.mark.skipif(sys.platform != "linux", reason="reads a process's maps")
def test_closing_a_graph_frees_its_files_in_the_worker():
    with star(10) as graph:
        worker = next_worker(graph)
        assert any("indptr" in region.path for region in worker.memory_maps())
    wait_until(lambda: not any("indptr" in region.path for region in worker.memory_maps()))


DAEMONIC = f"""
import multiprocessing
{SEARCH}
def child():
    {SEARCH}
process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
process.start()
process.join()
{SEARCH}
"""


@pytest.mark.parametrize(
    ("script", "from_file", "searches"),
    [(SEARCH, True, 1), (SEARCH, False, 1), (DAEMONIC, True, 3)],
    ids=["unguarded script", "no main file, as in a notebook", "daemonic process"],
)
@pytest.mark.slow
def test_workers_start_from_anywhere(script, from_file, searches, write):
    done = subprocess.run(
        [sys.executable, "-Wignore", write(PRELUDE + script, "script.py") if from_file else "-"],
        input=PRELUDE + script,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.stdout, done.stderr) == ("converged\n" * searches, "")


@pytest.mark.parametrize("ending", ["exit", "kill", "kill while stopped"])
@pytest.mark.slow
def test_nothing_outlives_the_caller(ending):
    with subprocess.Popen(
        [sys.executable, "-c", PRELUDE + SEARCH + "input()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    ) as caller:
        assert caller.stdout.readline() == b"converged\n"
        (worker,) = psutil.Process(caller.pid).children(recursive=True)
        if ending == "exit":
            caller.communicate(b"\n")
        else:
            if ending == "kill while stopped":
                worker.suspend()
                wait_until(lambda: worker.status() == psutil.STATUS_STOPPED)
            caller.send_signal(signal.SIGKILL)
    wait_until(lambda: has_ended(worker), 20)
    if os.path.isdir("/dev/shm"):
        assert not [name for name in os.listdir("/dev/shm") if f"-{caller.pid}-" in name]
