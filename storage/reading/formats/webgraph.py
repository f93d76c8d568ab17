"""WebGraph's BVGraph: a `.graph` file of bits, and its parameters in a `.properties` file."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from coterie.storage.reading.arrays import declare_range
from coterie.storage.reading.edges import DIRECTED, EdgeBlock
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.kernels import webgraph as kernels
from coterie.storage.reading.kernels.webgraph import BIT, HELD, NODE, Decoding, Ending, Parameters
from coterie.storage.runtime.errors import InputError, explain_os_errors
from coterie.storage.runtime.resources import MIB
from coterie.storage.runtime.types import Array, PathLike
from coterie.storage.stores.manifest import MAX_NODES

_BLOCK_BYTES, _BLOCK_ARCS = MIB, 1 << 18
_WIDEST_WINDOW, _LARGEST_ZETA = 1 << 16, 16
_CODES = {
    "UNARY": kernels.UNARY,
    "GAMMA": kernels.GAMMA,
    "DELTA": kernels.DELTA,
    "ZETA": kernels.ZETA,
}
_PROPERTY = re.compile(r"^[ \t]*(\w+)[ \t]*[=:][ \t]*(.*?)[ \t]*$", re.MULTILINE)
_CURE = "have WebGraph compress the graph again with its default options"


def read_webgraph(source: PathLike, job: Job) -> None:
    """`source` is either of the two files."""
    described = Path(source).with_suffix(".properties")
    path = Path(source).with_suffix(".graph") if Path(source) == described else Path(source)
    job.refuse(str(path), "source_column", "target_column", "weight_column", "probability_column")
    given = _parameters_in(described)
    job.begin(os.fspath(source), Layout(notes=[DIRECTED]))
    arcs = 0
    with explain_os_errors("read", path), path.open("rb") as file:
        for ends in _blocks(file, given, path):
            if (arcs := arcs + len(ends)) > given.arcs:
                break
            job.add(EdgeBlock(ends, np.empty((len(ends), 0), np.float32)))
            job.report(file.tell() * (path == Path(source)))
    if arcs != given.arcs:
        found = "more" if arcs > given.arcs else f"{arcs:,}"
        raise InputError(
            f"{described} declares {given.arcs:,} arcs, but {path} has {found}; fetch both again"
        )
    for side in range(1 + bool(job.options.get("bipartite"))):
        declare_range(0, given.nodes, 0, job.on_side(side))


def _parameters_in(path: Path) -> Parameters:
    with explain_os_errors("read", path), path.open(encoding="latin-1") as file:
        text = file.read(MIB).removeprefix("\xef\xbb\xbf")
    found = {
        match[1]: (match[2], text.count("\n", 0, match.start()) + 1)
        for match in _PROPERTY.finditer(text)
    }

    def refused(key: str, cause: str, cure: str = _CURE) -> InputError:
        return InputError(f"{path}, line {found[key][1]}: {cause}; {cure}")

    def number(key: str, least: int, most: int, default: int | None = None) -> int:
        if key not in found and default is None:
            raise InputError(f"{path} does not give {key!r}; fetch the file again")
        value = found[key][0] if key in found else str(default)
        if not (re.fullmatch(r"[0-9]{1,19}", value) and least <= int(value) <= most):
            raise refused(key, f"{key} is {value!r}, but Coterie reads only {least} to {most:,}")
        return int(value)

    for key, wanted in ("graphclass", "BVGraph"), ("endianness", "big"), ("version", "0"):
        value = found[key][0] if key in found else wanted
        if value.rpartition(".")[2].lower() != wanted.lower():
            raise refused(key, f"{key} is {value!r}, but Coterie reads only {wanted}")
    codes = {}
    for flag in re.findall(r"[^|\s]+", found.get("compressionflags", ("",))[0]):
        kind, _, code = flag.rpartition("_")
        if kind.lower() in Parameters._field_defaults and code in _CODES:
            codes[kind.lower()] = _CODES[code]
        elif kind != "OFFSETS":  # their file is not read
            raise refused("compressionflags", f"Coterie does not read the code {flag}")
    return Parameters(
        number("nodes", 0, MAX_NODES),
        number("arcs", 0, 2**62),
        number("windowsize", 0, _WIDEST_WINDOW),
        number("minintervallength", 0, MAX_NODES),
        number("zetak", 1, _LARGEST_ZETA, 3),
        **codes,
    )


def _blocks(file: IO[bytes], given: Parameters, path: Path) -> Iterator[Array]:
    """Yield the arcs in order. Only a block of them and the window's rows are held."""
    state, starts = np.zeros(4, np.int64), np.zeros(given.window + 1, np.int64)
    data, ends = np.zeros(kernels.PADDING, np.uint8), np.empty((_BLOCK_ARCS, 2), np.int64)
    runs, sent = np.empty(len(ends), np.int64), 0
    while True:
        ending, degree = kernels.decode_nodes(given, Decoding(data, state, starts, ends, runs))
        if ending == Ending.DAMAGED:
            raise InputError(
                f"{path}: the successors of node {state[NODE]} are not valid; fetch the file and"
                " its .properties again"
            )
        if ending == Ending.NEEDS_BITS:
            rest = data[state[BIT] >> 3 : -kernels.PADDING].tobytes()
            if not (more := file.read(max(_BLOCK_BYTES, len(rest)))):
                raise InputError(f"{path} is cut short at node {state[NODE]}; fetch it again")
            data = np.frombuffer(bytearray(rest + more + bytes(kernels.PADDING)), np.uint8)
            state[BIT] &= 7
            continue
        if state[HELD] > sent:
            yield ends[sent : state[HELD]].copy()
        if ending == Ending.DONE:
            return
        oldest = starts[max(0, state[NODE] - given.window) % len(starts)]
        kept = ends[oldest : state[HELD]]
        if 2 * len(kept) + degree > len(ends):
            ends = np.empty((2 * (len(kept) + degree), 2), np.int64)
            runs = np.empty(len(ends), np.int64)
        ends[: len(kept)], state[HELD], sent = kept, len(kept), len(kept)
        starts -= oldest
