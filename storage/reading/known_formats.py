"""Every format that Coterie knows, and how each is recognised.

Those that it does not read are here too, so that the refusal can name them. An edge list is what
is left. The formats that only a sample of lines can tell are recognised in `detection.py`.
"""

import re
from contextlib import suppress
from pathlib import Path, PurePath
from typing import NamedTuple

from coterie.storage.reading.text.compression import split_suffix
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import PathLike
from coterie.storage.runtime.wording import option


class Format(NamedTuple):
    title: str
    endings: str = ""
    start: bytes = b""  # a regular expression for its first bytes
    by_ending: bool = False  # whether its ending is evidence enough
    by_lines: bool = False  # whether it is read as one run of lines of one layout
    refusal: str = ""  # for a format that is not read, what to do instead


_XML_PROLOG = rb"(?s:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*+>)*+"
_LINE, _BREAK = rb"[^\r\n]*+", rb"[\r\n]"
_GML_BLANKS = rb"(?:\s|#[^\r\n]*+)*+"
_PROBLEMS = rb"(edges?|col|sp|max|min|asn|td|tw|cep|ds)"
MITAB_HEADER = rb'(?i:#?[ "#]*(uid|(ID|ID\(s\)|Unique identifier for) interactor )A"?\t)'
# Without a header, a line has two identifiers such as uniprotkb:P04637, and a term of PSI's.
_MITAB_ROW = rb'(("?-"?|[^\t\r\n:]++:[^\t\r\n]++)\t){2}(?=[^\r\n]*?(MI:\d{4}|psi-mi:|taxid:))'
_SAVE = "save it as an edge list, GraphML or GML"

# The first whose start matches wins.
FORMATS = {
    "edges": Format("an edge list", by_lines=True),
    "adjacency": Format("an adjacency text", ".adj .adjlist", by_ending=True, by_lines=True),
    "matrix": Format("an adjacency matrix", by_lines=True),
    "mtx": Format("Matrix Market", ".mtx", by_ending=True, by_lines=True),
    "smat": Format("SMAT", ".smat", by_ending=True, by_lines=True),
    "metis": Format("METIS", ".graph .metis", by_ending=True, by_lines=True),
    "webgraph": Format("WebGraph"),  # see `is_webgraph`
    "sif": Format("SIF", ".sif", by_ending=True),
    "mitab": Format(
        "PSI-MITAB",
        ".mitab",
        rb"(\s*+#%b)*?\s*+(?=([^\t\r\n]*+\t){14})(%b|%b)" % (_LINE, MITAB_HEADER, _MITAB_ROW),
    ),
    "matlab": Format("a MATLAB file", ".mat", rb"MATLAB \d\.\d MAT"),
    "parquet": Format("Parquet", ".parquet .pq", rb"PAR1[^ \t,;\w]"),
    "xlsx": Format("a spreadsheet", ".xlsx .xlsm"),  # a zip archive, as is the next
    "npz": Format("a SciPy matrix", ".npz"),
    "zip": Format("a zip archive", ".zip", rb"PK(\x03\x04|\x05\x06)"),
    "tar": Format("a tar archive", ".tar .tgz", rb"(?s:.{257})ustar[\0 ]"),
    "gexf": Format("GEXF", ".gexf", _XML_PROLOG + rb"<(\w+:)?gexf\b"),
    "html": Format(
        "a web page",
        ".html .htm",
        rb"(?i)\s*<!DOCTYPE html|" + _XML_PROLOG + rb"<html[\s>]",
        refusal="download the file itself, and not the page that shows it",
    ),
    "lfs": Format(
        "a Git LFS pointer",
        start=rb"version https://git-lfs\S+\s+(ext-|oid )",
        refusal="run `git lfs pull`, or download the file that it stands for",
    ),
    "graphml": Format("GraphML", ".graphml .xml", rb"\s*<(\?xml|(\w+:)?graphml|!--|!DOCTYPE)"),
    "gml": Format(
        "GML",
        ".gml",
        rb'(?:%b[A-Za-z]\w*+[ \t]++(?:"[^"]*+"|[\d.]++)){0,20}+%bgraph\s*+\[\s*+[\]#a-zA-Z]'
        % (_GML_BLANKS, _GML_BLANKS),
    ),
    "pajek": Format(
        "Pajek",
        ".net .paj",
        rb"(?i)(\s*+[%%#]%b)*+\s*+\*(vertices|network)\s|(%b%b++){0,50}?[ \t]*\*vertices[ \t\d]*%b"
        % (_LINE, _LINE, _BREAK, _BREAK),
    ),
    "dimacs": Format(
        "DIMACS",
        ".gr .col .clq .dimacs",
        rb"(\s*+c([ \t]%b)?%b)*+\s*+p[ \t]+%b[ \t]+\d+[ \t]+\d+\s" % (_LINE, _BREAK, _PROBLEMS),
        by_lines=True,
    ),
    "dot": Format(
        "DOT",
        ".dot .gv",
        rb'(?s:\s|(#|//)%b|/\*.*?\*/)*+(?i:(strict\s+)?(di)?graph)(\s*"[^"]*"|\s+[^\s{]+)?\s*\{(?![}\x27])'
        % _LINE,
        refusal=_SAVE,
    ),
    "dl": Format(
        "UCINET's DL", ".dl", rb"(?i)\s*dl[\s,]+(n[rcm]?\s*=|n\s+\d+\s+\D)", refusal=_SAVE
    ),
    "gdf": Format("GDF", ".gdf", rb"(?i)\s*(node|edge)def>", refusal=_SAVE),
    "lgl": Format(
        "LGL",
        ".lgl",
        rb"(# \S+[\r\n]+(?!\d+[ \t]+\d+\s)([^#\s]\S*([ \t]+[\d.eE+-]+)?%b+)+){2}" % _BREAK,
        refusal=f"save it as an edge list, or pass {option('format', 'edges')}",
    ),
    "tgf": Format(
        "TGF",
        ".tgf",
        rb"(\w+([ \t]+[^\W\d]%b)?%b+)+#[ \t]*%b+(?=\d+[ \t]+\d)" % (_LINE, _BREAK, _BREAK),
        refusal=f"keep only the lines after the #, or pass {option('format', 'edges')}",
    ),
    "json": Format("JSON", ".json .cyjs", rb'\s*(\{\s*"|\[\s*[\[{])'),
    "tuples": Format(
        "a Python list of tuples",
        start=rb"\s*\[?[(\[][^,()\[\]\r\n]+,[^()\[\]\r\n]+[)\]]\]?[ \t]*(,? *[\r\n]|, *[(\[]|$)",
        refusal="pass the tuples to coterie.from_edges, or write them without brackets",
    ),
    "graph6": Format("graph6", ".g6 .s6", rb">>(graph|sparse)6<<", refusal=_SAVE),
    "xls": Format(
        "an old Excel workbook", ".xls", rb"\xd0\xcf\x11\xe0", refusal="save it as .xlsx or CSV"
    ),
    "npy": Format(
        "a NumPy array",
        ".npy",
        rb"\x93NUMPY",
        refusal="load it, and pass it to coterie.from_edges or coterie.from_scipy",
    ),
    "pickle": Format(
        "a Python pickle",
        ".pkl .pickle .gpickle",
        rb"\x80[\x02-\x05]",
        refusal="load it if you trust it, and pass it to coterie.from_networkx or from_pandas",
    ),
    "arrow": Format("Arrow", ".feather .arrow", rb"ARROW1\0", refusal="save it as Parquet"),
    "r": Format("R's data", ".rds .rda .rdata", rb"(RDX[23]\n)?X\n\0\0\0", refusal=_SAVE),
    "7z": Format("a 7z or RAR archive", ".7z .rar", rb"7z\xbc\xaf|Rar!\x1a", refusal="unpack it"),
}
READABLE = tuple(name for name, each in FORMATS.items() if not each.refusal)


def format_by_start(head: bytes) -> str | None:
    return next(
        (n for n, each in FORMATS.items() if each.start and re.match(each.start, head)), None
    )


def is_webgraph(source: PathLike, format: str | None) -> bool:
    """Its bits may start like any other format, so only its `.properties` file can tell."""
    if format or Path(source).suffix not in (".graph", ".properties"):
        return format == "webgraph"
    with suppress(OSError), Path(source).with_suffix(".properties").open("rb") as file:
        text = file.read(1 << 20)  # a download that failed leaves none
        return not text or bool(re.search(rb"(?<![^\s\xbf])graphclass[ \t]*[=:]", text))
    return False


def refuse_if_unread(label: str, format: str | None) -> None:
    if format and FORMATS[format].refusal:
        title, cure = FORMATS[format].title, FORMATS[format].refusal
        raise InputError(f"{label} is {title}, which Coterie does not read; {cure}")


def format_by_ending(name: str) -> str | None:
    """The format that a file name's ending suggests, ignoring a suffix such as .gz."""
    ending = PurePath(split_suffix(name)[0]).suffix
    return next((n for n, each in FORMATS.items() if ending in each.endings.split()), None)
