"""What a store says about itself, whichever container holds it. See docs/store-format.md."""

import json
import zlib
from dataclasses import asdict, dataclass, field
from typing import Any

from coterie.storage.runtime.errors import StoreError, damaged
from coterie.storage.runtime.log import log
from coterie.storage.stores.columns import COLUMNS, NAME_COLUMNS, PACKED, WEIGHT

FORMAT = "coterie"
FORMAT_VERSION = 4
MAX_NODES = 2**32 - 1

UPDATE = "update_"  # starts the names of the last update's counts, among those of the conversion
SUMMED = "summed"  # among those counts: 1 if repeated edges have been summed
# Words from the notes of stores that were written before sums were marked.
_COUNTED, _LARGEST_KEPT = "weight is how often it is listed", "and the largest is kept"


@dataclass
class Manifest:
    num_nodes: int
    num_edges: int
    conversion: dict[str, int] = field(default_factory=dict)  # what was read, kept and dropped
    notes: list[str] = field(default_factory=list)  # what the reader assumed
    # For a store kept beside a text: a digest of the file's status and the options.
    origin: str = ""
    lengths: dict[str, int] = field(default_factory=dict)
    checksums: dict[str, int] = field(default_factory=dict)

    def to_attributes(self) -> dict[str, Any]:
        # The oldest version that has all its arrays, so that earlier releases open what they can.
        version = max((COLUMNS[name].version for name in self.lengths), default=1)
        attributes = {"format": FORMAT, "format_version": version, **asdict(self)}
        return {**attributes, "attributes_checksum": _checksum(attributes)}

    @classmethod
    def from_attributes(cls, attributes: dict[str, Any], path: object) -> "Manifest":
        if attributes.get("format") != FORMAT:
            raise foreign(path)
        version = attributes.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise StoreError(
                f"{path} has format version {version}, and this Coterie reads up to"
                f" {FORMAT_VERSION}; upgrade Coterie"
            )
        # Attributes that others have added are theirs, and not covered by the checksum.
        fields = {key: attributes.get(key) for key in cls.__dataclass_fields__}
        signed = {"format": FORMAT, "format_version": version, **fields}
        if attributes.get("attributes_checksum") != _checksum(signed):
            raise damaged(path, "its attributes do not match their checksum")
        manifest = cls(**{key: attributes[key] for key in fields})
        manifest._check_lengths(path)
        return manifest

    @property
    def is_packed(self) -> bool:
        return PACKED[0] in self.lengths

    @property
    def was_summed(self) -> bool | None:
        """Whether the values are sums, or None if they may be.

        A store without the mark shows that a rule was named if its weights were in conflict and no
        note says that the largest was kept. It does not show which rule that was.
        """
        counts, notes = self.conversion, " ".join(self.notes)
        if SUMMED in counts or _COUNTED in notes:
            return bool(counts.get(SUMMED, True))
        had_rule = counts.get("conflicts") and _LARGEST_KEPT not in notes
        return None if had_rule and WEIGHT in self.lengths else False

    def _check_lengths(self, path: object) -> None:
        rows = PACKED if self.is_packed else ("indices",)
        needed = {"indptr", *rows, *NAME_COLUMNS[int if "names" in self.lengths else str]}
        needed |= {COLUMNS[name].index_partner for name in self.lengths.keys() & COLUMNS.keys()} - {
            ""
        }
        for name in sorted(needed - set(self.lengths)):
            raise damaged(path, f"it has no array {name!r}")
        nodes = self.num_nodes
        lengths = {"node": nodes, "node_bound": nodes + 1, "half_edge": 2 * self.num_edges}
        lengths["half_record"] = self.lengths.get("record_indices", 0)
        for name, length in self.lengths.items():
            if name not in COLUMNS or lengths.get(COLUMNS[name].per, length) != length:
                raise damaged(
                    path, f"its array {name!r} does not match the numbers of nodes and edges"
                )


def log_notes(manifest: Manifest) -> None:
    """Log the notes. The first `conversion["warnings"]` of them are warnings."""
    for place, note in enumerate(manifest.notes):
        (log.warning if place < manifest.conversion.get("warnings", 0) else log.info)("%s", note)


class OtherLayout(Exception):
    """The store's arrays are not laid out as we write them, though they may be intact."""

    def __init__(self, manifest: Manifest, fault: StoreError | None = None) -> None:
        self.manifest = manifest
        self.fault = fault  # the error to raise if Zarr or h5py cannot read it either


def foreign(path: object) -> StoreError:
    return StoreError(f"{path} is not a Coterie store; name an edge list, or a store made from one")


def _checksum(attributes: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(attributes, sort_keys=True).encode())
