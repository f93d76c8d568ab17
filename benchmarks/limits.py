"""Two kinds of limit. Name `input` or `bandwidth` to measure only one.

- input: the time and memory that it takes to refuse a small file that unpacks to a huge one.
- bandwidth: the bytes that must be touched on the dense graph, over the measured bandwidth.
"""

import io
import os
import subprocess
import sys
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import coterie
from coterie.storage.reading.text.compression import split_suffix
from coterie.tools.experiments.measuring import disk_size, race, timed

from benchmarks.harness import COMMAND, FOLDER, edge_list, report, require, store_of

MIB = 1 << 20
KARATE = Path(__file__).parents[1] / "examples" / "karate.txt"
MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
SHEET, STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
ROWS = f"<worksheet {MAIN}><sheetData>"
STRINGS_TYPE = (
    f'<Override PartName="/{STRINGS}" ContentType="application/vnd.openxmlformats-officedocument'
    '.spreadsheetml.sharedStrings+xml"/></Types>'
)
# A child starts with its parent's peak of memory, so a small process starts the command.
PEAK = """import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, timeout=30).returncode
print(status, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)"""

# Each file's start, and what is then repeated.
SWELLING = {
    "name.txt.gz": ("1 ", "a"),
    "name.txt.zst": ("1 ", "a"),
    "row.adj.gz": ("1", " 2"),
    "row.adj.xz": ("1", " 2"),
    "late-row.adj.bz2": ("1 2\n" * 100_000, " 2"),
    "row.sif.gz": ("a pp", " b"),
    "row.adj.zip": ("1", " 2"),
    "row.adj.bzip2.zip": ("1", " 2"),
    "row.adj.lzma.zip": ("1", " 2"),
    "row.adj.tar.gz": ("1", " 2"),
    "tag.graphml.gz": ('<graphml><graph><node id="', "a"),
    "text.graphml.gz": ("<graphml><graph><desc>", "\n"),
    "nested.graphml.gz": ("<graphml><graph>", "<a>\n"),
    "nested.gexf.tar.gz": ("<gexf><graph>", "<a>\n"),
    "string.gml.gz": ('graph [ label "', "\n"),
    "nested.gml.gz": ("graph [ ", "a [\n"),
    "string.json.gz": ('{"nodes": [{"id": "', "a"),
    "lists.json.gz": ('{"nodes": [{"id": [', "[],"),
    "nested.json.gz": ('{"nodes": ', "["),
}
# Each workbook's odd part, its start, what is repeated, and for how many MiB.
WORKBOOKS = {
    "far-row.xlsx": (SHEET, f'{ROWS}<row r="1900000000"><c><v>1</v></c></row>', " ", 0),
    "cell.xlsx": (SHEET, f'{ROWS}<row><c t="inlineStr"><is><t>', "a", 400),
    "tag.xlsx": (SHEET, f'{ROWS}<row r="', "1", 400),
    "cells.xlsx": (SHEET, f"{ROWS}<row>", "<c/>", 15),
    "nested.xlsx": (SHEET, ROWS, "<a>", 15),
    "shared-cells.xlsx": (
        SHEET,
        f"{ROWS}<row>" + '<c t="s"><v>0</v></c>' * 16_000 + "</row>",
        " ",
        0,
    ),
    "shared-string.xlsx": (STRINGS, f"<sst {MAIN}><si><t>", "a", 400),
    "styles.xlsx": ("xl/styles.xml", f"<styleSheet {MAIN}><cellXfs>", "<xf/>", 15),
}


def write_repeated(file, start, unit, mebibytes):
    file.write(start.encode())
    for _ in range(mebibytes):
        file.write(unit.encode() * (MIB // len(unit)))


def write_swelling(path, start, unit):
    """The file's endings say how it is packed."""
    member = ".".join(path.name.split(".")[:2])
    if path.suffix == ".zip":
        methods = {".bzip2": zipfile.ZIP_BZIP2, ".lzma": zipfile.ZIP_LZMA}
        method = methods.get(path.suffixes[-2], zipfile.ZIP_DEFLATED)
        with zipfile.ZipFile(path, "w", method) as archive, archive.open(member, "w") as file:
            write_repeated(file, start, unit, 400)
        return
    if ".tar" in path.suffixes:
        header = tarfile.TarInfo(member)
        header.size = 1000 * MIB
        start = header.tobuf().decode() + start

    def packed(*content):
        with split_suffix(path.name)[1].open(data := io.BytesIO(), "wb") as file:
            write_repeated(file, *content)
        return data.getvalue()

    path.write_bytes(packed(start, unit, 0) + packed("", unit, 10) * 101)


def write_workbook(path, part, start, unit, mebibytes):
    import openpyxl

    openpyxl.Workbook().save(sound := io.BytesIO())
    with zipfile.ZipFile(sound) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", STRINGS_TYPE)
    parts[STRINGS] = f"<sst {MAIN}><si><t>{'a' * 32_000}</t></si></sst>"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in parts.keys() - {part}:
            archive.writestr(name, parts[name])
        with archive.open(part, "w") as file:
            write_repeated(file, start, unit, mebibytes)
            file.write(b"</sheetData></worksheet>")


def refusal(*arguments):
    """The command's seconds and peak of memory, and whether it ended in an error of our own."""
    command = [sys.executable, "-c", PEAK, COMMAND, *map(str, arguments)]
    seconds, done = timed(subprocess.run, command, capture_output=True, text=True)
    status, peak = map(int, done.stdout.split() or (0, 0))
    return seconds, peak, status > 0 and "Traceback" not in done.stderr


def measure_input():
    (folder := FOLDER / "swelling").mkdir(exist_ok=True)
    graph = store_of(KARATE, stem=FOLDER / "karate")
    uses = {
        "graph": ["info"],
        "partition": ["score", graph],
        "node list": ["search", graph, "--queries"],
    }
    missed = []
    for name, recipe in (SWELLING | WORKBOOKS).items():
        if not (path := folder / name).exists():
            (write_workbook if name in WORKBOOKS else write_swelling)(path, *recipe)
        for use, command in uses.items():
            seconds, peak, refused = refusal(*command, path)
            figure = f"{seconds:.1f} s, {peak / 1e6:.0f} MB" + ", NOT REFUSED" * (not refused)
            report(f"{name}, {disk_size(path) / 1e3:,.0f} kB, as a {use}", figure, "3 s, 300 MB")
            missed += [f"{name} as a {use}"] * (not refused)
    require(not missed, f"no refusal of {', '.join(missed)}")


def write_through(block):
    path = FOLDER / "bandwidth"
    with path.open("wb") as file:
        file.write(block.data)
        os.fsync(file.fileno())
    path.unlink()


def bandwidths():
    """In bytes a second."""
    block = np.ones(1 << 26, np.uint64)
    with ThreadPoolExecutor(2) as pool:
        calls = {
            "one thread": np.max,
            "two threads": lambda block: list(pool.map(np.max, np.split(block, 2))),
            "disk": write_through,
        }
        return {name: block.nbytes / took for name, took in race(calls, [block] * 7)[0].items()}


def bytes_searched(graph, query):
    """The rows of the members and of their neighbours, once each."""
    members = coterie.search(graph, query, method="usiwo").nodes
    return 4 * sum(map(graph.degree, set().union(*map(graph.neighbors, members))))


def measure_bandwidth():
    rates, text = bandwidths(), edge_list("dense")
    for name, rate in rates.items():
        report(f"bandwidth, {name}", f"{rate / 1e9:.1f} GB/s")
    graph, stored = coterie.open(store_of(text)), disk_size(store_of(text))
    rows = np.median([bytes_searched(graph, query) for query in range(50)])
    for name, parts in {
        "search": [(rows, "one thread")],
        "conversion": [(disk_size(text), "two threads"), (stored, "disk")],
        "one pass of Leiden": [(stored, "two threads")],
    }.items():
        sizes = " and ".join(f"{size / 1e6:.1f} MB" for size, _ in parts)
        report(name, f"{sizes}, {1000 * sum(size / rates[way] for size, way in parts):.2f} ms")


if __name__ == "__main__":
    for kind in sys.argv[1:] or ("bandwidth", "input"):
        {"bandwidth": measure_bandwidth, "input": measure_input}[kind]()
