"""The code of a row, beside its plain definition, and the sorting of a renamed row."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.storage.packed import coding
from coterie.storage.packed.coding import Coded, decode_row, encode_row
from coterie.storage.packed.renaming import Room, rename_row
from coterie.storage.runtime.kernel import kernel

from verifiers.packing import packed_row, row_check

NODES = 2**32 - 1


@kernel
def encode(number, row, code):
    return encode_row(number, row, len(row), code, 0)


@kernel
def decode(coded, number, count, out):
    return decode_row(coded, number, count, out, 0)


@kernel
def rename(room, count, table, out):
    return rename_row(room, count, table, 0, out, 0)


def decoded(code, check, count, number=0, nodes=NODES):
    """The row, or None if it is refused. The graph's `indptr` is only a length."""
    offsets = np.zeros(number + 2, np.int64)
    offsets[number:] = check << coding.OFFSET_BITS, len(code)
    indptr = np.broadcast_to(np.int64(0), nodes + 1)
    data, out = np.frombuffer(code + bytes(coding.PADDING), np.uint8), np.empty(count + 7, "u4")
    is_intact = decode(Coded(indptr, offsets, data), number, count, out)
    return out[:count].tolist() if is_intact else None


@st.composite
def rows(draw):
    widths = draw(st.lists(st.integers(0, 32), max_size=40))
    row = np.cumsum([1 + draw(st.integers(0, 2**width - 1)) for width in widths]) - 1
    return row[row < NODES].tolist()


@given(row=rows(), number=st.integers(0, 300))
def test_a_row_is_coded_as_defined_and_comes_back(row, number):
    code = np.empty(coding.room_for(1, len(row)), np.uint8)
    end, check = encode(number, np.array(row, np.uint32), code)
    assert (code[:end].tobytes(), check) == (packed_row(number, row), row_check(number, row))
    assert decoded(packed_row(number, row), check, len(row), number) == row


@pytest.mark.parametrize("width", range(33))
def test_every_width_in_every_place(width):
    for wide in range(1, 10):
        row = np.cumsum([0, *(1 + (at == wide) * (2**width // 2) for at in range(1, 12))]).tolist()
        assert decoded(packed_row(5, row), row_check(5, row), len(row), 5) == row


@given(row=rows(), data=st.data())
def test_a_changed_code_is_refused_or_means_the_same(row, data):
    code = bytearray(packed_row(0, row) or b"\0")
    code[data.draw(st.integers(0, len(code) - 1))] ^= data.draw(st.integers(1, 255))
    assert decoded(bytes(code), row_check(0, row), len(row)) in (None, row)


def test_random_bytes_are_refused_within_bounds():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        code = rng.integers(rng.choice([9, 34, 256]), size=rng.integers(80), dtype=np.uint8)
        assert decoded(code.tobytes(), 1, int(rng.integers(60)), nodes=1000) is None


@given(count=st.sampled_from([0, 1, 15, 16, 17, 192, 193, 3000]), seed=st.integers(0, 2**32))
def test_a_renamed_row_is_sorted(count, seed):
    rng = np.random.default_rng(seed)
    table = rng.permutation(count + rng.choice([1, 500, 70_000])).astype(np.uint32)
    room, out = Room.holding(count), np.empty(count, np.uint32)
    room.row[:count] = row = rng.choice(len(table), count, replace=False)
    assert rename(room, count, table, out)
    assert out.tolist() == sorted(table[row]) == table[row[room.order[:count]]].tolist()
    if count > 1:
        table[row[0]] = table[row[1]]
        assert not rename(room, count, table, out)


@pytest.mark.slow
def test_a_processor_without_wide_vectors_decodes_the_same(tmp_path):
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": tmp_path}
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "every_width or renamed_row"]
    done = subprocess.run(command, env=os.environ | plain, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
