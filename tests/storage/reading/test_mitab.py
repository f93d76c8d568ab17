"""PSI-MITAB, in each of its widths."""

import pytest

import coterie

from helpers import adjacency_of
from verifiers.graphs import simple_graph

A, B, C, D = "uniprotkb:P1", "DIP-2N|uniprotkb:P2", 'chebi:"CHEBI:3"', "entrez gene/locuslink:4"


def line(one, other, scores="-", negative="false", width=42):
    fields = [one, other, *["-"] * 44]
    fields[6], fields[7] = 'psi-mi:"MI:0018"(two hybrid)', '"Doe" et al. (2001)'
    fields[14], fields[27], fields[35] = scores, "comment:x|miscore:0.1", negative
    return "\t".join(fields[:width]) + "\n"


@pytest.mark.parametrize("width", [15, 36, 42, 46])
@pytest.mark.parametrize("heading", ["", "#ID(s) interactor ", "ID Interactor ", "#uid"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_with_or_without_a_header(width, heading, ending, write, caplog):
    header = heading and "\t".join([f"{heading}A", f"{heading}B", *["x"] * (width - 2)]) + "\n"
    text = header + line(A, B, width=width) + "\n" + header + line(B, C, width=width)
    graph = coterie.open(write(text.replace("\n", ending)))
    assert (adjacency_of(graph), caplog.text) == (simple_graph([(A, B), (B, C)]), "")
    assert not graph.info()["has_weight"] and graph.info()["conversion"]["edges_read"] == 2


@pytest.mark.parametrize("options", [{}, {"probability_column": "miscore"}])
def test_negative_and_lone_interactions_give_only_nodes(options, write):
    text = line(A, B, "miscore:1") + line(B, C, negative="true") + line("-", D) + line(A, "-")
    graph = coterie.open(write(text + line("-", "-")), **options)
    assert adjacency_of(graph) == simple_graph([(A, B), (C, C), (D, D)])
    notes = " ".join(graph.info()["notes"])
    assert "1 interaction marked as negative" in notes and "2 interactions with only one" in notes
    assert not graph.info()["has_weight"]


def test_a_score_is_read_by_its_name(write):
    text = line(A, B, "author score:high|intact-miscore:9|miscore:0.5")
    path = write(text + line(B, C, 'miscore:"0.25"(free text)|lpr:3', width=15))
    assert "not read: 'intact-miscore', 'miscore', 'lpr'" in str(coterie.open(path).info()["notes"])
    graph = coterie.open(path, probability_column="miscore")
    assert adjacency_of(graph) == simple_graph([(A, B, 0.5), (B, C, 0.25)])
    with pytest.raises(coterie.CoterieError, match="line 1: column 15 has no weight"):
        coterie.open(path, weight_column="lpr")
    assert coterie.open(path, weight_column="lpr", skip_bad_lines=True).num_edges == 1


def test_repeats_are_counted_and_lines_numbered_across_blocks(write):
    text = line(A, B) * 5000
    graph = coterie.open(write(text), duplicates="sum", memory="1MB")
    assert adjacency_of(graph, "weight") == simple_graph([(A, B, 5000)])
    with pytest.raises(coterie.CoterieError, match="line 5001: column 2 has no node"):
        coterie.open(write(text + A), memory="1MB")


def test_chosen_columns_make_it_a_plain_table(write):
    text = "\t".join([A, B, "a:1", "a:2", *["taxid:1"] * 11])
    graph = coterie.open(write(text), source_column=3, target_column=4)
    assert list(graph) == ["a:1", "a:2"] and "plain table" in graph.info()["notes"][0]
