"""The spool: the edges as they were read, kept on disk until the names of all nodes are known."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.reading.text_names import NameTable
from coterie.storage.runtime.errors import FileError
from coterie.storage.runtime.executors import fresh_name
from coterie.storage.runtime.resources import Buffers
from coterie.storage.runtime.types import Array


class Piece(NamedTuple):
    """The file of one block of edges: their ends, as uint32 if they fit, and then their values."""

    path: Path
    edges: int
    value_columns: int
    low: int
    high: int
    interned: bool  # the ends are numbers in the table of text names

    @property
    def narrow(self) -> bool:
        return self.low >= 0 and self.high < 2**32

    def load(self, buffers: Buffers, values: Array | None = None) -> Array:
        """The ends, flat and as int64. The values go into `values`, if it is given."""
        ends = buffers.get("wide", 2 * self.edges, np.int64)
        stored = buffers.get("narrow", len(ends), np.uint32) if self.narrow else ends
        with self.path.open("rb", buffering=0) as file:
            read_into(file, stored)
            if values is not None and values.shape[1] == self.value_columns:
                read_into(file, values)
            elif values is not None:  # these are loops that only say that their nodes exist
                values[:] = 1
        if self.narrow:
            np.copyto(ends, stored)
        return ends


class Spool:
    """An `EdgeSink` that writes each block of edges to a file of its own, called a piece."""

    def __init__(self, folder: Path) -> None:
        self.pieces: list[Piece] = []
        self.table = NameTable()
        self.value_columns = 0
        self._declared: list[int] = []
        self.folder = folder
        self.buffers = Buffers()

    @property
    def declared(self) -> int:
        return sum(self._declared)

    def __call__(self, block: EdgeBlock) -> None:
        ends = block.ends.reshape(-1)
        if not len(ends):
            return
        if block.text is not None:
            self.table.intern(block.text, ends, self.buffers)
        self.pieces.append(self._write(ends, block.values, interned=block.text is not None))
        self._declared.append(block.declared)
        self.value_columns = max(self.value_columns, block.values.shape[1])

    def as_text(self, piece: Piece) -> Piece:
        """The piece with its integer names interned, now that other names are text."""
        intern = partial(self.table.intern_integers, buffers=self.buffers)
        return piece if piece.interned else self._rewrite(piece, intern, interned=True)

    def as_integers(self, integers: Array, piece: Piece) -> Piece:
        """The piece with its interned names replaced by the `integers` that they stand for."""
        look_up = partial(_look_up, integers)
        return self._rewrite(piece, look_up, interned=False) if piece.interned else piece

    def adopt(self, pieces: list[Piece], declared: int, text: Array, spans: Array) -> None:
        """Take over another spool's pieces, with the names in its table."""
        self.table.intern(text, spans, self.buffers)
        for piece in pieces:
            self.value_columns = piece.value_columns
            own = (
                self._rewrite(piece, partial(_look_up, spans), interned=True)
                if piece.interned
                else piece
            )
            self.pieces.append(own)
        self._declared.append(declared)

    def _rewrite(self, piece: Piece, change: Callable[[Array], None], *, interned: bool) -> Piece:
        values = self.buffers.table("values", piece.edges, piece.value_columns, np.float32)
        ends = piece.load(self.buffers, values)
        piece.path.unlink()
        change(ends)
        return self._write(ends, values, interned=interned)

    def _write(self, ends: Array, values: Array, *, interned: bool) -> Piece:
        path = self.folder / fresh_name("piece")
        piece = Piece(
            path, len(values), values.shape[1], int(ends.min()), int(ends.max()), interned
        )
        if piece.narrow:
            narrow = self.buffers.get("narrow", len(ends), np.uint32)
            np.copyto(narrow, ends, casting="unsafe")
            ends = narrow
        with path.open("wb") as file:
            file.write(ends.data)
            file.write(values.reshape(-1).data)
        return piece


def _look_up(table: Array, ends: Array) -> None:
    ends[:] = table[ends]


def read_into(file: BinaryIO, array: Array) -> None:
    view = array.reshape(-1).view(np.uint8).data
    while len(view):
        size = file.readinto(view)  # type: ignore[attr-defined]
        if not size:
            raise FileError(
                f"the work file {file.name} was cut short; try again, and do not change work files"
                " while a conversion runs"
            )
        view = view[size:]
