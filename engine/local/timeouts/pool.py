"""The worker processes of this process: a bounded number, reused, and replaced when stuck.

Only `warm_up` ever waits. Starting, loading, stopping and killing otherwise happen on threads.
"""

import atexit
import os
import threading
import time
import weakref
from _thread import start_new_thread
from collections.abc import Callable
from contextlib import suppress

from coterie.local.timeouts.channel import STOP, send_with_files
from coterie.local.timeouts.process import Worker, worker_error
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.errors import WorkerError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.resources import count_threads

GRACE_SECONDS = 2.0  # how long a worker has to obey the stop flag before it is killed
_START_SECONDS = 600
_RETRY_SECONDS = 1.0  # after a worker has failed to start


def in_background(call: Callable[..., object], *arguments: object) -> None:
    """Start a thread without waiting for it to run, which `Thread.start` would do."""
    start_new_thread(call, arguments)


def most_workers() -> int:
    """Allow one worker for each core, but at least two so that there is a spare."""
    return max(2, count_threads(None))


class Pool:
    def __init__(self) -> None:
        self.warmed: set[str] = set()  # the methods that `warm_up` has loaded
        self._lock = threading.RLock()  # never held for long
        self._warming, self._loading = threading.Lock(), threading.Lock()
        self._loaded: dict[str, threading.Event] = {}  # set once a method is loaded here
        self._all: set[Worker] = set()
        self._idle: list[Worker] = []
        self._preparing = 0  # workers that are starting, or loading a method
        self._next_start = 0.0
        self._closed = False

    def warm_up(self, steps: str, workers: int = 1) -> None:
        """Wait until the method is loaded in this process and in this many workers."""
        with self._warming:
            if workers == 1 and steps in self.warmed:
                return
            with self._lock:
                taken, self._idle = self._idle, []
                lacking = max(0, min(workers, most_workers()) - len(self._all) - self._preparing)
                self._preparing += lacking
            try:
                taken += (self._spawn() for _ in range(lacking))  # they start while we load
                self._load_here(steps)
                while taken:
                    self._load_in(taken[-1])
                    self.release(taken.pop())
            finally:
                for worker in taken:
                    self.discard(worker)
                with self._lock:
                    self._preparing -= lacking
            self.warmed.add(steps)

    def loaded(self, steps: str) -> threading.Event:
        """Start loading the method in this process, and return an event that is set when done."""
        with self._lock:
            if steps not in self._loaded:
                self._loaded[steps] = threading.Event()
                in_background(self._load_here, steps)
            return self._loaded[steps]

    def acquire(self, steps: str) -> Worker | None:
        """A worker that can search at once. If there is none, one is prepared for later."""
        if not self.loaded(steps).is_set():  # a worker would compile the same a second time
            return None
        with self._lock:
            while self._idle:
                worker = self._idle.pop()
                if not worker.is_running():
                    self.discard(worker)
                elif steps in worker.methods:
                    return worker
                else:
                    self._preparing += 1
                    in_background(self._prepare, worker)
            self._start_another()
        return None

    def attach(self, worker: Worker, graph: FastGraph) -> None:
        if worker.graph is None or worker.graph() is not graph:
            worker.connection.send(("graph",))
            send_with_files(worker.connection, graph)
            worker.graph = weakref.ref(graph, lambda _: self._forget_closed_graphs())

    def release(self, worker: Worker) -> None:
        with self._lock:
            self._idle.append(worker)

    def recall(self, worker: Worker) -> None:
        """Tell a busy worker to stop, and wait for that on a thread so the caller can return."""
        worker.board.header[STOP] = 1
        in_background(self._see_stopped, worker)

    def discard(self, worker: Worker) -> None:
        worker.process.kill()
        with self._lock:
            self._all.discard(worker)
        in_background(worker.kill)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            workers, self._idle = list(self._all), []
        for worker in workers:
            worker.process.kill()
        for worker in workers:
            worker.fate(1)
        self.wait_for_loading()

    def wait_for_loading(self) -> None:
        """Wait for any compilation, since an exit or a fork in the middle of one is unsafe."""
        with self._loading:
            pass

    def disown(self) -> None:
        """In a forked child, close our copies of the pipes, since the workers are the parent's."""
        for worker in self._all:
            worker.let_go()
            worker.process.returncode = 0
        self.__init__()  # type: ignore[misc]

    def _load_here(self, steps: str) -> None:
        with self._lock:
            loaded = self._loaded.setdefault(steps, threading.Event())
        try:
            with self._loading:
                from coterie.algorithms.local.searcher import load_method

                load_method(steps)
        finally:
            loaded.set()  # even after a failure, which the search will then report

    def _load_in(self, worker: Worker) -> None:
        with self._lock:
            wanted = [steps for steps, loaded in self._loaded.items() if loaded.is_set()]
        try:
            for steps in sorted(set(wanted) - worker.methods):
                worker.load(steps, _START_SECONDS)
        except (EOFError, OSError):
            raise worker_error(worker.fate(GRACE_SECONDS)[0]) from None

    def _start_another(self) -> None:
        has_room = not self._preparing and len(self._all) < most_workers()
        if has_room and time.monotonic() >= self._next_start:
            self._preparing += 1
            in_background(self._prepare, None)

    def _prepare(self, worker: Worker | None) -> None:
        try:
            worker = worker or self._spawn()
            self._load_in(worker)
            self.release(worker)
        except (WorkerError, OSError) as error:  # searches go on without it
            self._next_start = time.monotonic() + _RETRY_SECONDS
            if not self._closed:
                log.warning("%s", error)
                if worker:
                    self.discard(worker)
        finally:
            with self._lock:
                self._preparing -= 1

    def _spawn(self) -> Worker:
        worker = Worker()
        with self._lock:
            if not self._closed:
                self._all.add(worker)
                return worker
        worker.kill()
        raise WorkerError(
            "no worker process can be started while the program is exiting; finish your searches"
            " before it exits"
        )

    def _see_stopped(self, worker: Worker) -> None:
        if _stops_in_time(worker):
            self.release(worker)
            self._forget_closed_graphs()
        elif not self._closed:
            self.discard(worker)

    def _forget_closed_graphs(self) -> None:
        """Make idle workers unmap closed graphs, which frees the disk space of temporary stores."""
        with self._lock:
            for worker in self._idle:
                if worker.graph is not None and worker.graph() is None:
                    worker.graph = None
                    with suppress(OSError):
                        worker.connection.send(("forget",))


def _stops_in_time(worker: Worker) -> bool:
    with suppress(EOFError, OSError):
        while (message := worker.receive(GRACE_SECONDS)) is not None:
            if message[0] != "full":
                return True
            worker.connection.send(("emptied",))
    return False


pool = Pool()
atexit.register(pool.close)
os.register_at_fork(before=pool.wait_for_loading, after_in_child=pool.disown)
