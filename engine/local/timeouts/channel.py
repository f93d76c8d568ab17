"""What passes between a caller and its worker: a board in shared memory, and messages."""

import io
import pickle
from multiprocessing.connection import Connection
from multiprocessing.heap import Arena
from socket import AF_UNIX, SOCK_STREAM, fromfd, recv_fds, send_fds
from typing import Any

import numpy as np

from coterie.storage.runtime.mapped import OpenFile

BOARD_MEMBERS = 1 << 16
_HEADER_BYTES = 64
_BOARD_BYTES = _HEADER_BYTES + BOARD_MEMBERS * (8 + 8 + 4)
STOP, COUNT, VISITED, PIECES = range(4)


class Board:
    """Shared memory in which the worker publishes members and the caller sets a stop flag.

    The segment has no name, so the system frees it once both processes have ended.
    """

    def __init__(self, descriptor: int = -1) -> None:
        arena = self._arena = Arena(_BOARD_BYTES, descriptor)
        self.descriptor = arena.fd
        self.header = np.frombuffer(arena.buffer, np.int64, 4)
        numbers = np.frombuffer(arena.buffer, np.float64, 2 * BOARD_MEMBERS, _HEADER_BYTES)
        self.gains, self.scores = numbers.reshape(2, -1)
        self.members = np.frombuffer(arena.buffer, np.uint32, -1, _HEADER_BYTES + numbers.nbytes)


def send_with_files(connection: Connection, message: object) -> None:
    """Send a message together with the open files in it."""
    descriptors: list[int] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, item: object) -> int | None:
            if not isinstance(item, OpenFile):
                return None
            descriptors.append(item.descriptor)
            return len(descriptors) - 1

    data = io.BytesIO()
    Pickler(data).dump(message)
    connection.send(len(descriptors))
    with fromfd(connection.fileno(), AF_UNIX, SOCK_STREAM) as socket:
        send_fds(socket, [b"."], descriptors)
    connection.send_bytes(data.getvalue())


def receive_with_files(connection: Connection) -> Any:
    count = connection.recv()
    with fromfd(connection.fileno(), AF_UNIX, SOCK_STREAM) as socket:
        files = [OpenFile(descriptor) for descriptor in recv_fds(socket, 1, count)[1]]

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> OpenFile:
            return files[place]

    return Unpickler(io.BytesIO(connection.recv_bytes())).load()
