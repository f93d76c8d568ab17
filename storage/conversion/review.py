"""Checks of the input, and warnings about it, that need the merged or finished graph."""

from dataclasses import replace

import numpy as np

from coterie.storage.conversion.merge import Merged
from coterie.storage.graph.names import Names, from_text, names_in
from coterie.storage.graph.record_writing import sum_too_large
from coterie.storage.graph.repeats import SUM, column_rules
from coterie.storage.reading.edges import Reading
from coterie.storage.reading.formats.lines import broken_claim
from coterie.storage.reading.options import SHORT_KEYWORDS
from coterie.storage.reading.tables.finder import Finder
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option, renamed, with_flags, with_keywords
from coterie.storage.stores.columns import COLUMNS, merge_into
from coterie.storage.stores.manifest import SUMMED, Manifest, log_notes
from coterie.storage.stores.zarr_store import ZarrWriter


def edge_at(names: Names, first_node: int, degrees: Array, indices: Array, place: int) -> str:
    """Name an entry of some consecutive rows, for a message."""
    source = first_node + int(np.cumsum(degrees).searchsorted(place, "right"))
    return f"the edge between {names.at(source)!r} and {names.at(indices[place])!r}"


def check_repeats(merged: Merged, reading: Reading, writer: ZarrWriter) -> None:
    def edge(place: int) -> str:
        rows = merged.first_node, merged.degrees, merged.indices
        return f"{reading.label}: {edge_at(names_in(writer.written), *rows, place)}"

    if reading.duplicates == "error" and merged.first_repeat >= 0:
        raise InputError(
            f"{edge(merged.first_repeat)} is listed more than once; remove the duplicates, or pass"
            f" {option('duplicates', 'max')}, sum or noisy-or"
        )
    rules = column_rules(reading.duplicates, reading.roles).tolist()
    for role, rule, values in zip(reading.roles, rules, merged.values, strict=True):
        if rule == SUM and (too_large := np.flatnonzero(values > COLUMNS[role].limit)).size:
            raise sum_too_large(edge(too_large[0]), role)


def write_node_values(reading: Reading, writer: ZarrWriter) -> None:
    names, columns = names_in(writer.written), dict[str, Array]()
    for cells, given in reading.node_values:
        nodes = Finder(names).find(cells)
        for name, values in given.items():
            column = columns.setdefault(name, np.zeros(len(names), COLUMNS[name].dtype))
            merge_into(column, name, nodes, values)
    for name, column in columns.items():
        writer.append(name, column)


def cut_off(merged: Merged, reading: Reading) -> Merged:
    """Drop the edges below the user's minima, which apply after repeats have been merged."""
    kept = np.ones(len(merged.indices), bool)
    for role, least in reading.minima.items():
        kept &= merged.values[reading.roles.index(role)] >= np.float32(least)
    before = np.concatenate([[0], np.cumsum(kept)])
    degrees = np.diff(before[np.cumsum(merged.degrees)], prepend=0)
    return merged._replace(
        indices=merged.indices[kept], values=merged.values[:, kept], degrees=degrees
    )


def review(reading: Reading, manifest: Manifest, writer: ZarrWriter) -> None:
    """Check the finished graph against its source, and tell the user all that was assumed."""
    counts, names = manifest.conversion, names_in(writer.written)
    edges = manifest.num_edges + counts.get("below_minimum", 0)
    if (claim := reading.claim) is not None:
        if claim.edges not in (-1, edges, edges + counts["loops"]):
            raise broken_claim(claim, edges)
        if claim.nodes is not None and claim.nodes != len(names):
            reading.note(
                f"{claim.where}: {claim.nodes:,} nodes are declared, but {len(names):,} appear"
            )
    _doubt_first_lines(reading, manifest, writer)
    if reading.has_text_names and names.kind is int:
        counts["names_were_text"] = 1
        if reading.name_type is None:
            reading.doubt(
                f"names such as '{names.at(0)}' were converted to integers, and appear as integers"
                f" in results; pass {option('name_type', str)} to keep them as strings"
            )
    if counts["conflicts"] and reading.doubts_repeats:
        reading.doubt(
            f"{reading.label}: {counts['conflicts']:,} of the edges are listed more than once with"
            f" different values, and the largest is kept; pass {option('duplicates', 'sum')} to add"
            f" them, or {option('duplicates', 'max')}"
        )
    is_summed = reading.duplicates == "sum" or reading.has_sums
    if is_summed or (counts["conflicts"] and not reading.doubts_repeats):
        counts[SUMMED] = int(is_summed)
    for kind, what in (("loops", "loops"), ("zeros", "edges whose value is not above 0")):
        if counts[kind] and reading.reports_drops:
            reading.note(f"{what} are dropped, {counts[kind]:,} in all; their nodes stay")
    if reading.doubts:
        counts["warnings"] = len(reading.doubts)
    keywords = SHORT_KEYWORDS if reading.from_python else {}
    notes = [renamed(note, keywords) for note in reading.doubts + reading.notes]
    manifest.notes = list(map(with_keywords if reading.from_python else with_flags, notes))
    log_notes(replace(manifest, notes=notes))


def _doubt_first_lines(reading: Reading, manifest: Manifest, writer: ZarrWriter) -> None:
    names, indptr = names_in(writer.written), writer.written("indptr")
    for label, ends in reading.first_edges.items():
        found = [names.find(from_text(name, names.kind)) for name in ends]
        if manifest.num_edges > 2 and all(
            i is not None and indptr[i + 1] - indptr[i] == 1 for i in found
        ):
            reading.doubt(
                f"{label}: its first edge, {ends[0]!r} to {ends[1]!r}, shares no node with any"
                f" other edge; pass {option('header', True)} if that line is a header, and"
                f" {option('header', False)} if not"
            )
    if reading.first_counts is not None and names.kind is int:
        (nodes, edges), rest = reading.first_counts, manifest.conversion["edges_read"] - 1
        # Leaving out the two names that the line adds.
        highest = int(names.at(max(0, len(names) - 3)))
        if rest > 2 and rest in (edges, 2 * edges) and max(len(names) - 2, highest) <= nodes:
            reading.doubt(
                f"{reading.label}: its first line is read as an edge, but its numbers match the"
                f" counts of nodes and edges; pass {option('header', True)} if the line holds those"
                f" counts, and {option('header', False)} if not"
            )
