import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from coterie.storage.reading.grammar import PADDING
from coterie.storage.reading.kernels.tokens import POINT, read_integer, read_number, write_integer
from coterie.storage.runtime.kernel import kernel


@kernel
def integer_at_start(text):
    return read_integer(text, 0)


@kernel
def number_at_start(text):
    return read_number(text, 0, POINT, 1.0)


@kernel
def write_at_start(text, value):
    return write_integer(text, 0, value)


def padded(token):
    return np.frombuffer(bytearray(token.encode() + b"\n" + b"7" * PADDING), np.uint8)


@given(st.integers(0, 63).flatmap(lambda bits: st.integers(-(2**bits), 2**bits - 1)))
@example(2**63 - 1)
@example(-(2**63))
@example(99_999_999)
@example(100_000_000)
def test_integers_round_trip(value):
    text = padded(" " * 20)
    assert text[: write_at_start(text, value)].tobytes() == str(value).encode()
    assert integer_at_start(padded(str(value))) == (value, len(str(value)))


@pytest.mark.parametrize(
    "token",
    ["007", "-0", "+1", "-", "", "a", ":", "/", str(2**63), str(-(2**63) - 1), str(2**64 + 5)],
)
def test_what_is_no_plain_integer(token):
    assert integer_at_start(padded(token))[1] == 0


@given(st.floats(-(2.0**100), 2.0**100, width=32), st.sampled_from(["{!r}", "{:.3e}", "{:.30f}"]))
def test_numbers_read_as_python_reads_them(value, form):
    token = form.format(value)
    read, end = number_at_start(padded(token))
    assert (np.float32(read), end) == (np.float32(float(token)), len(token))


@pytest.mark.parametrize(
    ("token", "value"), [(".5", 0.5), ("5.", 5), ("85%", 0.85), ("+1E-3", 1e-3)]
)
def test_other_spellings(token, value):
    assert number_at_start(padded(token)) == (value, len(token))


@pytest.mark.parametrize("token", ["nan", "inf", ".", "-", "1e", "e5", ""])
def test_what_is_no_number(token):
    assert number_at_start(padded(token))[1] == 0
