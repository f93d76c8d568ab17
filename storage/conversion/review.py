"""What only the finished graph can show about its input."""

import numpy as np

from coterie.storage.conversion.merge import Merged
from coterie.storage.graph.names import names_in
from coterie.storage.reading.edges import PROBABILITY, Reading
from coterie.storage.reading.grammar import LARGEST_VALUE
from coterie.storage.reading.text.lines import broken_claim
from coterie.storage.runtime.errors import InputError
from coterie.storage.stores.zarr_store import ZarrWriter


def check_repeats(merged: Merged, reading: Reading, writer: ZarrWriter) -> None:
    def edge(place: int) -> str:
        names = names_in(writer.written)
        source = merged.first_node + int(np.cumsum(merged.degrees).searchsorted(place, "right"))
        ends = names.at(source), names.at(merged.indices[place])
        return f"{reading.label}: the edge between {ends[0]!r} and {ends[1]!r}"

    if reading.duplicates == "error" and merged.first_repeat >= 0:
        raise InputError(
            f"{edge(merged.first_repeat)} is listed more than once; remove the duplicates,"
            " or pass --duplicates max, sum or noisy-or"
        )
    if reading.duplicates == "sum":
        for role, values in zip(reading.roles, merged.values, strict=True):
            limit = 1 if role == PROBABILITY else LARGEST_VALUE
            for place in np.flatnonzero(values > limit)[:1].tolist():
                raise InputError(
                    f"{edge(place)} has a {role} above {limit:.3g} once its duplicates are summed;"
                    " pass --duplicates noisy-or or max, or --weight-column"
                )


def review(reading: Reading, nodes: int, edges: int, loops: int, writer: ZarrWriter) -> None:
    if (claim := reading.claim) is not None:
        if claim.edges not in (-1, edges, edges + loops):
            raise broken_claim(claim, edges)
        if claim.nodes is not None and claim.nodes != nodes:
            reading.note(f"{claim.where}: {claim.nodes:,} nodes are declared, but {nodes:,} appear")
    names, indptr = names_in(writer.written), writer.written("indptr")
    for label, ends in reading.first_edges.items():
        found = [names.find(name) for name in ends]
        if edges > 2 and all(i is not None and indptr[i + 1] - indptr[i] == 1 for i in found):
            reading.note(
                f"{label}: its first edge, {ends[0]!r} to {ends[1]!r}, touches no other;"
                " pass --header if that line holds headings"
            )
