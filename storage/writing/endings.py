"""What the ending of an output's name promises, so that nothing else is written under it."""

import os
from pathlib import PurePath

from coterie.storage.reading.known_formats import FORMATS, format_by_ending
from coterie.storage.reading.text.compression import split_suffix
from coterie.storage.runtime.types import PathLike

TEXT = "a text file"
# Formats that an ending may ask for, other than those of graphs.
_OTHER_ENDINGS = {
    ".csv .tsv .txt": TEXT,
    ".zarr .h5 .hdf5": "a store",
    ".png .svg .pdf .jpg .jpeg": "a picture",
    ".jsonl .ndjson": "JSON",
    ".xlsm .xlsb .ods": "a kind of spreadsheet",
    ".clu .vec": "a Pajek partition or vector",
    ".orc .avro .sqlite .db .yaml .yml .docx": "another program's format",
}


def format_named_by(path: PathLike) -> str | None:
    """What kind of file a name's ending promises, for a message."""
    ending = PurePath(split_suffix(os.fspath(path))[0]).suffix
    other = next((title for each, title in _OTHER_ENDINGS.items() if ending in each.split()), None)
    named = format_by_ending(os.fspath(path))
    return other or (named and FORMATS[named].title)
