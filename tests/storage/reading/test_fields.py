"""The shortcuts for ordinary fields give what the general rules give."""

import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.storage.graph.names import from_text
from coterie.storage.reading.tables.sample import split_fields


@given(st.text("a1 \t,;|'", max_size=12), st.sampled_from("\t,;|"))
def test_a_quoted_field_does_not_change_how_the_others_are_split(text, delimiter):
    expected = [field.strip(" \t") for field in next(csv.reader([text], delimiter=delimiter))]
    line = f"{text}{delimiter}end" if text else "end"
    assert split_fields(line, delimiter) == [*expected, "end"]
    assert split_fields(line.replace("end", '"end"'), delimiter) == [*expected, "end"]


@pytest.mark.parametrize("number", [0, 7, -7, 10**18 - 1, 10**18, 2**63 - 1, -(2**63)])
def test_plain_integers_become_numbers(number):
    assert from_text(str(number), int) == from_text(f"{number}.0", int) == number
    assert from_text(str(number), str) == str(number)


@pytest.mark.parametrize("text", ["", "007", "+7", "1_0", "²", "٣", "1.5", str(2**63)])
def test_other_spellings_stay_text(text):
    assert from_text(text, int) == text
