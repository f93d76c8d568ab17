"""A small file that unpacks to a huge one is refused, and a sound one of that size is read."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import openpyxl
import pytest

import coterie
from coterie.storage.reading.edges import Reading
from coterie.storage.reading.formats.archives import unpacked
from coterie.storage.reading.tables.sample import split_fields, take_sample
from coterie.storage.reading.text.streams import LONGEST_ROW, TextStream

MIB = 1 << 20
MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
SHEET, STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
SWOLLEN = "unpacks to more than 200 times"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(content, name="g.adj"):
    member = tarfile.TarInfo(name)
    member.size = len(content)
    return member.tobuf() + content + bytes(2048)


def fast_gzip(content):
    return gzip.compress(content, 1)


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": lambda text: bz2.compress(text[: 4 * MIB]) * 8,
    "xz": lambda text: lzma.compress(text, preset=0),
    "zip": lambda text: zipped({"g.adj": text}),
    "zip with LZMA": lambda text: zipped({"g.adj": text}, zipfile.ZIP_LZMA),
    "tar in gzip": lambda text: gzip.compress(tarred(text)),
    "tar in zip": lambda text: zipped({"g.tar": tarred(text)}),
    "zip in gzip": lambda text: gzip.compress(zipped({"g.adj": text}, zipfile.ZIP_STORED)),
}


def rows_of(path):
    """Read a file as a table of nodes is read."""
    with TextStream(path) as packed, unpacked(packed, None, Reading(), "nodes") as (stream, _):
        stream.longest_line = LONGEST_ROW
        take_sample(stream, "#")
        return [line for _, line in stream.decoded_lines()]


@pytest.mark.parametrize("packer", PACKERS)
def test_a_row_that_swells_is_refused(packer, write):
    path = write(PACKERS[packer](b"1" * 32 * MIB), "g.adj")
    for read in (coterie.open, rows_of):
        with pytest.raises(coterie.CoterieError, match=f"line 1: .* 16 MiB, and {SWOLLEN}"):
            read(path)


@pytest.mark.slow
def test_sound_lines_before_it_do_not_excuse_a_row(write):
    sound = "".join(f"{n} {n * n % 9973}\n" for n in range(1_500_000)).encode()
    with pytest.raises(coterie.CoterieError, match=f"line 1500001: .*{SWOLLEN}"):
        rows_of(write(fast_gzip(sound) + gzip.compress(b"1" * 20 * MIB) * 20))


@pytest.mark.parametrize("pack", [bytes, fast_gzip, PACKERS["zip"], lambda t: fast_gzip(tarred(t))])
def test_a_long_row_of_different_names_is_read(pack, write):
    row = " ".join(f"https://example.org/people/{n}" for n in range(900_000))
    assert len(row) > 28 * MIB
    assert rows_of(write(pack(f"1 2\n{row}\n3 4\n".encode()))) == ["1 2", row, "3 4"]


def test_a_matrix_of_zeros_may_swell_in_a_tar_archive(write):
    rows = [b"0.0000000000000000 " * 1000] * 1000
    assert len(rows_of(write(gzip.compress(tarred(b"\n".join(rows)))))) == 1000


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_the_other_methods_of_zip_are_read_and_checked(method, write):
    content = zipped({"g.txt": "".join(f"{n} {n + 1}\n" for n in range(30_000))}, method)
    assert coterie.open(write(content)).num_edges == 30_000
    checksum = content[14:18]
    with pytest.raises(coterie.CoterieError, match="checksum"):
        coterie.open(write(content.replace(checksum, b"1234")))


@pytest.mark.parametrize(
    ("name", "start", "unit", "message"),
    [
        ("g.sif", "a pp", " b", SWOLLEN),
        ("g.txt", "", "#" * 999 + "\n", SWOLLEN),
        ("g.xml", '<graphml><graph><node id="', "a", "a tag is longer than 16 MiB"),
        ("g.xml", "<graphml><graph><desc>", "\n", "a text unpacks to more than 16 MiB"),
        ("g.xml", "<gexf><graph>", "<a>", "nested too deeply"),
        ("g.gml", 'graph [ label "', "\n", "not closed within 16 MiB or 100,000 lines"),
        ("g.gml", 'graph [ label "', "a", SWOLLEN),
        ("g.json", '{"nodes": [{"id": "', "a", "longer than 4 MiB"),
        ("g.json", '{"nodes": [', " ", "longer than 4 MiB"),
        ("g.json", '{"nodes": ', "[", "nested too deeply"),
        ("g.json", '{"graph": ', '{"a":', "nested too deeply"),
    ],
    ids=lambda value: value[:12],
)
def test_a_text_that_never_ends(name, start, unit, message, write):
    piece = gzip.compress(unit.encode() * (4 * MIB // len(unit)))
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.open(write(gzip.compress(start.encode()) + piece * 8, name))


def test_a_long_text_that_does_not_swell_is_passed_over(write):
    text = f'<graphml><graph><desc>{"a" * 20 * MIB}</desc><edge source="1" target="2"/>'
    assert coterie.open(write(text + "</graph></graphml>")).num_edges == 1


def test_a_tar_header_that_swells(write):
    with pytest.raises(coterie.CoterieError, match="header is longer than 1 MiB"):
        coterie.open(write(gzip.compress(tarred(b"1 2\n", "a" * 2 * MIB))))


def workbook(rows="", strings=(), **others):
    openpyxl.Workbook().save(sound := io.BytesIO())
    with zipfile.ZipFile(sound) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(
        "</Types>", f'<Override PartName="/{STRINGS}" ContentType="{kind}"/></Types>'
    )
    parts[SHEET] = f"<worksheet {MAIN}><sheetData>{rows}</sheetData></worksheet>"
    parts[STRINGS] = f"<sst {MAIN}>{''.join(f'<si>{each}</si>' for each in strings)}</sst>"
    return zipped(parts | {f"xl/{name}.xml": text for name, text in others.items()})


def row_of(*strings):
    return "<row>" + "".join(f'<c t="s"><v>{each}</v></c>' for each in strings) + "</row>"


LONG = [f"<t>{'a' * 32_000}</t>"]
WORKBOOKS = {
    "numbered 1900000000 is beyond the 1,048,576 rows": lambda: workbook(
        '<row r="1900000000"><c/></row>'
    ),
    f"sheet1.xml: it {SWOLLEN}": lambda: workbook(f"<row><c><v>{'1' * 17 * MIB}</v></c></row>"),
    f"sharedStrings.xml: it {SWOLLEN}": lambda: workbook(strings=["a" * 17 * MIB]),
    "sheet1.xml: the elements are nested": lambda: workbook("<a>" * 2000),
    "workbook.xml: the elements are nested": lambda: workbook(workbook="<a>" * 2000),
    "sheet1.xml: it has over .* elements": lambda: workbook("<row>" + "<c/>" * 400_000),
    "styles.xml: it has over .* elements": lambda: workbook(styles="<a>" + "<xf/>" * 400_000),
    "entity declarations": lambda: workbook(styles='<!DOCTYPE a [<!ENTITY b "c">]><a/>'),
    "row 1: the cells unpack": lambda: workbook(row_of(*[0] * 1000), LONG),
    "row 21: the cells unpack": lambda: workbook(row_of(*[0] * 100) * 100, LONG),
}


@pytest.mark.parametrize("message", WORKBOOKS)
def test_a_workbook_beyond_the_limits(message, write):
    path = write(WORKBOOKS[message](), "g.xlsx")
    for read in (coterie.open, rows_of):
        with pytest.raises(coterie.CoterieError, match=message):
            read(path)


@pytest.mark.slow
def test_the_last_row_of_a_sheet_is_read(write):
    rows = "".join(f'<row r="{n}"><c><v>1</v></c><c><v>{n}</v></c></row>' for n in (2, 1 << 20))
    assert rows_of(write(workbook(rows)))[-1] == f"1\t{1 << 20}"


def test_a_text_cell_comes_through_unchanged(write):
    same = [" a", "a ", '"a"', 'a "b', "a\tb", "a\nb", ",", "tile_x0100_y2", "_x0001_"]
    cells = {f"<t>{each}</t>": each for each in same} | {
        "<t>a_x000D_\nb</t>": "a\r\nb",
        "<t>a_x005F_x000D_</t>": "a_x000D_",
        "<r><t>a </t></r><r><t>b</t></r><rPh><t>c</t></rPh>": "a b",
    }
    rows = "".join(row_of(0, n + 1) for n in range(len(cells)))
    graph = coterie.open(write(workbook(rows, ["<t>hub</t>", *cells])), header=False)
    assert sorted(graph.neighbors("hub")) == sorted(cells.values())


def test_spaces_around_a_number_count_only_in_a_table_of_nodes(write):
    path = write(workbook(row_of(0, 1, 1, 2), ["<t>1</t>", "<t>2 </t>", "<t> </t>"]))
    assert coterie.open(path).neighbors(1) == [2]
    assert split_fields(rows_of(path)[0], "\t") == ["1", "2 ", "2 ", " "]
