"""The caller's handle on a worker process. It communicates through a pipe and shared memory."""

import math
import os
import select
import signal
import socket
import struct
import subprocess
import sys
import time
import weakref
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from coterie.interpreters import start_interpreter
from coterie.local.timeouts.channel import Board
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.errors import WorkerError, explain_os_errors
from coterie.storage.runtime.log import log

_CHECK_SECONDS = 0.005  # how often to check whether a silent worker has been stopped
_EXIT_SECONDS = 5  # a killed process ends only once its current disk read has finished
_SEND_LIMIT = struct.pack("ll", 0, 10_000)  # a stuck worker blocks a send for at most 10 ms
_FROM_OUTSIDE = (-signal.SIGKILL, -signal.SIGTERM)


class Worker:
    def __init__(self) -> None:
        self.methods: set[str] = set()  # the methods that it has loaded
        self.graph: weakref.ref[FastGraph] | None = None
        with explain_os_errors("start a worker with", sys.executable):
            self.board = Board()
            ours, theirs = socket.socketpair()
            with ours, theirs:
                self.process = start_interpreter(
                    "coterie.local.timeouts.worker", theirs.fileno(), self.board.descriptor
                )
                ours.setblocking(True)
                theirs.setblocking(True)
                ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, _SEND_LIMIT)
                self.connection = Connection(ours.detach())
        self._readable = select.poll()
        self._readable.register(self.connection.fileno(), select.POLLIN)

    def is_running(self) -> bool:
        """False if it has ended, or if a signal has stopped it."""
        if self.process.poll() is not None:
            return False
        with suppress(AttributeError, ChildProcessError):  # macOS has waitid from Python 3.13 on
            flags = os.WSTOPPED | os.WNOHANG | os.WNOWAIT
            return os.waitid(os.P_PID, self.process.pid, flags) is None
        return True

    def load(self, steps: str, seconds: float) -> None:
        """Make the worker load a method. Raises like `receive`, or with a `TimeoutError`."""
        self.connection.send(("load", steps))
        if self.receive(seconds) is None:
            raise TimeoutError
        self.methods.add(steps)

    def receive(self, seconds: float) -> tuple[Any, ...] | None:
        """The next message, if one comes in time. Raises EOFError or OSError if none ever will."""
        deadline = time.perf_counter() + seconds
        while True:
            left = max(0.0, deadline - time.perf_counter())
            if self._readable.poll(math.ceil(1000 * min(left, _CHECK_SECONDS))):
                message: tuple[Any, ...] = self.connection.recv()
                if message[0] != "log":
                    return message
                log.log(message[1], "%s", message[2])
            elif left <= _CHECK_SECONDS:
                return None
            elif not self.is_running():
                raise ProcessLookupError

    def fate(self, seconds: float) -> tuple[str, bool]:
        """Return why the worker no longer answers, and whether the search may have caused it."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(seconds if self.is_running() else 0)
        code = self.process.returncode
        if code is None:
            return "has stopped answering", False
        how = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
        return how, code not in _FROM_OUTSIDE

    def kill(self) -> None:
        self.process.kill()
        self.let_go()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_EXIT_SECONDS)

    def let_go(self) -> None:
        self.connection.close()
        if self.process.stdin:
            self.process.stdin.close()


def worker_error(how: str) -> WorkerError:
    return WorkerError(
        f"the search's worker process {how}; search again to start a new worker, and if this"
        " happens again, check the free memory or search without a timeout"
    )
