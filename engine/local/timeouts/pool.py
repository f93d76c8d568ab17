"""The worker processes of this process: started on demand, reused, and killed when stuck.

A worker is a fresh interpreter that talks through `multiprocessing`'s pipe and shared memory.
It is no `multiprocessing.Process`: that would run an unguarded script again, and a daemonic
process could not start one.
"""

import atexit
import math
import os
import select
import socket
import struct
import subprocess
import sys
import threading
import time
import weakref
from contextlib import nullcontext, suppress
from multiprocessing.connection import Connection
from typing import Any

from coterie.local.timeouts.channel import STOP, Board, send_with_files
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.errors import WorkerError, explain_os_errors
from coterie.storage.runtime.log import log

GRACE_SECONDS = 0.15  # for a worker to heed the stop flag
_START_SECONDS = 600
_SEND_LIMIT = struct.pack("ll", 1, 0)  # one second, after which a stuck worker cannot block us
_BOOTSTRAP = (
    "import sys; sys.path[:] = sys.argv[3:]; from coterie.local.timeouts.worker import main;"
    " main(int(sys.argv[1]), int(sys.argv[2]))"
)


class Worker:
    def __init__(self) -> None:
        self.methods: list[str] = []  # the steps that it has been told to load
        self.loading = 0  # how many of those it has not yet reported
        self.graph: weakref.ref[FastGraph] | None = None
        with explain_os_errors("start a worker with", sys.executable):
            self.board = Board()
            ours, theirs = socket.socketpair()
            with ours, theirs:
                descriptors = (theirs.fileno(), self.board.descriptor)
                # In a group of its own, it gets no Ctrl-C. And should it be stopped when we are
                # killed, the system ends it, as it does with every stopped orphan group.
                self.process = subprocess.Popen(
                    [sys.executable, "-c", _BOOTSTRAP, *map(str, (*descriptors, *sys.path))],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    pass_fds=descriptors,
                    process_group=0,
                    env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                )
                ours.setblocking(True)
                theirs.setblocking(True)
                ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, _SEND_LIMIT)
                self.connection = Connection(ours.detach())
        self._readable = select.poll()
        self._readable.register(self.connection.fileno(), select.POLLIN)

    def is_ready_for(self, steps: str) -> bool:
        return steps in self.methods and not self.loading

    def load(self, steps: str) -> None:
        if steps not in self.methods:
            self.connection.send(("load", steps))
            self.methods.append(steps)
            self.loading += 1

    def receive(self, seconds: float) -> tuple[Any, ...] | None:
        """The next message, if one comes in time. Raises EOFError or OSError if it has died."""
        deadline = time.perf_counter() + seconds
        while self._readable.poll(math.ceil(1000 * max(0.0, deadline - time.perf_counter()))):
            message: tuple[Any, ...] = self.connection.recv()
            if message[0] != "log":
                return message
            log.log(message[1], "%s", message[2])
        return None

    def kill(self) -> None:
        self.process.kill()
        self.let_go()
        with suppress(subprocess.TimeoutExpired):  # a process in a disk read ends after it
            self.process.wait(5)

    def let_go(self) -> None:
        self.connection.close()
        if self.process.stdin:
            self.process.stdin.close()


class Pool:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._first_start = threading.Lock()
        self._compiled: set[str] = set()
        self._closed = False
        self._all: set[Worker] = set()
        self._idle: list[Worker] = []
        self._stopping = 0

    def acquire(self, deadline: float) -> Worker | None:
        """An idle worker, if there is or will soon be one. It may still be starting."""
        with self._changed:
            while True:
                while self._idle:
                    worker = self._idle.pop()
                    if worker.process.poll() is None:
                        return worker
                    self.discard(worker)
                if not self._stopping:
                    return None
                left = deadline - time.perf_counter()
                if left <= 0:
                    raise TimeoutError
                self._changed.wait(min(left, GRACE_SECONDS))

    def start(self, worker: Worker | None, steps: str) -> Worker:
        """Wait until this worker, or a new one, has the method. The first compiles for all."""
        with nullcontext() if steps in self._compiled else self._first_start:
            worker = worker or self._spawn()
            try:
                worker.load(steps)
                while worker.loading:
                    if worker.receive(_START_SECONDS) is None:
                        raise TimeoutError
                    worker.loading -= 1
            except (EOFError, OSError):
                raise self.lost(worker) from None
            except BaseException:
                self.discard(worker)
                raise
            self._compiled.add(steps)
        return worker

    def attach(self, worker: Worker, graph: FastGraph) -> None:
        if worker.graph is None or worker.graph() is not graph:
            worker.connection.send(("graph",))
            send_with_files(worker.connection, graph)
            worker.graph = weakref.ref(graph, lambda _: self._forget_closed_graphs())

    def release(self, worker: Worker) -> None:
        with self._changed:
            self._idle.append(worker)
            self._changed.notify_all()

    def recall(self, worker: Worker) -> None:
        """Raise a busy worker's stop flag. A thread sees to the rest, so the caller can go."""
        worker.board.header[STOP] = 1
        with self._changed:
            self._stopping += 1
        threading.Thread(target=self._see_stopped, args=(worker,), daemon=True).start()

    def discard(self, worker: Worker) -> None:
        worker.kill()
        with self._changed:
            self._all.discard(worker)

    def lost(self, worker: Worker) -> WorkerError:
        with suppress(subprocess.TimeoutExpired):
            worker.process.wait(GRACE_SECONDS)
        code = worker.process.returncode
        self.discard(worker)
        how = "stopped answering"
        if code is not None:
            how = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
        return WorkerError(
            f"the search's worker process {how}; search again, which starts another,"
            " and if it recurs, check free memory or search without a timeout"
        )

    def close(self) -> None:
        with self._changed:
            self._closed = True
            workers, self._idle = list(self._all), []
        for worker in workers:
            worker.process.kill()
        for worker in workers:
            with suppress(subprocess.TimeoutExpired):
                worker.process.wait(1)

    def disown(self) -> None:
        """In a forked child: the workers are the parent's, and must not wait for us to end."""
        for worker in self._all:
            worker.let_go()
            worker.process.returncode = 0
        self.__init__()  # type: ignore[misc]

    def _spawn(self) -> Worker:
        with self._changed:
            if self._closed:
                raise WorkerError("the program is ending, so no worker starts; search earlier")
            worker = Worker()
            self._all.add(worker)
        return worker

    def _see_stopped(self, worker: Worker) -> None:
        try:
            if not _stops_in_time(worker):
                worker.process.kill()
                stuck, worker = worker, self._spawn()
                threading.Thread(target=self.discard, args=(stuck,), daemon=True).start()
                for steps in stuck.methods:
                    worker.load(steps)
            self.release(worker)
            self._forget_closed_graphs()
        except (WorkerError, OSError):  # the next search tries again, and can report it
            self.discard(worker)
        finally:
            with self._changed:
                self._stopping -= 1
                self._changed.notify_all()

    def _forget_closed_graphs(self) -> None:
        """A temporary store takes up disk for as long as a worker maps it."""
        with self._changed:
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
os.register_at_fork(after_in_child=pool.disown)
