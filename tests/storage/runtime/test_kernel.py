import fcntl
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numba
import numpy as np
import pytest
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

from coterie.storage.runtime.compiling.pipeline import KernelLibrary
from coterie.storage.runtime.kernel import kernel, without_dispatch

from helpers import KARATE, run

CALLER = """
from coterie.storage.runtime.kernel import kernel
from coterie.helper import constant

@kernel
def answer():
    return constant()
"""
CALLEE = """
from coterie.storage.runtime.kernel import kernel

@kernel(inline=True)
def constant():
    return {}
"""
SCRIPT = """
import logging, sys, coterie
logging.basicConfig(level=logging.INFO)
sys.dont_write_bytecode = True
coterie.__path__.append(sys.argv[1])
from coterie.user import answer
print(answer())
"""


def call_kernel(folder, **environment):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, folder],
        capture_output=True,
        text=True,
        check=True,
        env={**os.environ, "NUMBA_CACHE_DIR": "", **environment},
    )
    return int(done.stdout), "compiling" in done.stderr


@pytest.mark.slow
def test_the_cache_notices_a_callee_in_another_file(write, tmp_path):
    write(CALLER, "user.py")
    write(CALLEE.format(1), "helper.py")
    assert call_kernel(tmp_path) == (1, True)
    assert call_kernel(tmp_path) == (1, False)
    write(CALLEE.format(2), "helper.py")
    assert call_kernel(tmp_path) == (2, True)
    for cached in tmp_path.glob("__pycache__/*.nb?"):
        cached.write_bytes(b"damaged")
    assert call_kernel(tmp_path) == (2, True)
    assert call_kernel(tmp_path) == (2, False)


@pytest.mark.slow
def test_the_stock_pipeline_can_be_chosen_and_has_its_own_cache(write, tmp_path):
    write(CALLER, "user.py")
    write(CALLEE.format(1), "helper.py")
    script = SCRIPT + "print('coterie.storage.runtime.compiling.pipeline' in sys.modules)"
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", "COTERIE_STOCK_PIPELINE": "1"}
    command = [sys.executable, "-c", script, tmp_path]
    assert subprocess.check_output(command, text=True, env=environment) == "1\nFalse\n"
    assert call_kernel(tmp_path, COTERIE_STOCK_PIPELINE="0") == (1, True)
    assert call_kernel(tmp_path, COTERIE_STOCK_PIPELINE="1") == (1, False)


@pytest.mark.slow
def test_kernels_run_where_nothing_is_writable(write, tmp_path):
    write(CALLER, "user.py")
    write(CALLEE.format(1), "helper.py")
    blocked = str(write("", "__pycache__"))  # a file in a folder's way stops even root
    for _ in range(2):
        assert call_kernel(tmp_path, HOME=blocked, XDG_CACHE_HOME=blocked) == (1, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "del caching.IndexDataCacheFile",
        "caching.IndexDataCacheFile.__init__ = lambda self: None",
        "del caching.Cache._load_overload, caching.Cache.flush, caching.Cache._save_overload",
    ],
)
def test_a_numba_with_other_private_classes_costs_only_a_compilation(change, write, tmp_path):
    write(CALLER, "user.py")
    write(CALLEE.format(1), "helper.py")
    script = f"import numba\nfrom numba.core import caching\n{change}\n{SCRIPT}"
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == "1\n"


@pytest.mark.slow
def test_of_two_processes_that_need_a_kernel_only_one_compiles_it(write, tmp_path):
    write(CALLER, "user.py")
    # Typing the helper takes long enough for the other process to arrive.
    slow = "\nimport time\ncompile = constant.compile\n"
    slow += "constant.compile = lambda kinds: (time.sleep(2), compile(kinds))[1]"
    write(CALLEE.format(7) + slow, "helper.py")
    script = SCRIPT + "print(len(answer.stats.cache_hits))"
    command, environment = [sys.executable, "-c", script, tmp_path], {"NUMBA_CACHE_DIR": ""}
    with ThreadPoolExecutor(2) as pool:
        call = partial(subprocess.check_output, text=True, env=os.environ | environment)
        assert sorted(pool.map(call, [command] * 2)) == ["7\n0\n", "7\n1\n"]


def test_a_kernel_that_fails_to_compile_releases_its_lock_and_ends_its_notice(caplog):
    @kernel
    def broken(number):
        return number.no_such_field

    with caplog.at_level("DEBUG", "coterie.compiling"), pytest.raises(numba.TypingError):
        broken(1)
    steps = [record.seconds_left for record in caplog.records if record.levelname == "DEBUG"]
    assert len(steps) == 2 and steps[0] > 0 and steps[1] is None
    with open(broken._cache._lock) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # raises if it is still held


def shortcuts(values, small, at, out):
    """Uses each thing that our compiler lowers in its own way."""
    if at > 0:
        earlier = values[at - 1]
    best, count = values[at], small[0]
    for place in range(-len(values), len(values)):
        best = max(best, values[place])
        out[0] += min(small[place], at) * count // 3
        count = small[place] >> 1
    out[1], out[2], out[-1] = best, earlier if at > 0 else at**2, min(values[0], np.float32(at))
    small[at] = at * 100


def test_our_compiler_gives_what_numbas_own_does():
    ours, theirs = kernel(shortcuts), numba.njit(shortcuts, error_model="numpy")
    random = np.random.default_rng(0)
    for at in range(-6, 6):
        values = random.choice([np.nan, -1.5, 0.25, 3, np.inf], 6)
        small = random.integers(0, 256, 6, np.uint8)
        results = [(small.copy(), np.zeros(4)) for _ in range(2)]
        for compiled, (changed, out) in zip((ours, theirs), results, strict=True):
            compiled(values, changed, at, out)
        np.testing.assert_equal(*results)


def test_bounds_can_be_checked(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)

    @kernel
    def beyond(values):
        return values[len(values) + 1]

    with pytest.raises(IndexError):
        beyond(np.zeros(9)[:3])


def copy_arguments(nested, table, out):
    flag, small, (single, records), pair = nested
    out[0], out[1], out[2], out[3] = flag, small, single, records[1].weight
    out[4], out[5], out[6] = pair[1][-1], table[1, 2], table.shape[1]


def test_every_kind_of_argument_arrives_and_another_kind_is_refused():
    records = np.array([(1, 0.5), (2, 7.5)], [("node", "u1"), ("weight", "f8")])
    nested = (True, np.int8(-3), (np.float32(0.25), records), (np.arange(2), np.arange(9)))
    table, out = np.arange(20).reshape(2, 10)[:, ::2], np.zeros(7)
    compiled = kernel(copy_arguments)
    compiled(nested, table, out)
    assert out.tolist() == [1, -3, 0.25, 7.5, 8, 14, 5]
    for wrong in (np.zeros(7, np.float32), [0.0] * 7):
        with pytest.raises(TypeError):
            without_dispatch(compiled)(nested, table, wrong)


@pytest.mark.slow
def test_an_index_that_points_to_older_code_is_not_believed(write, tmp_path):
    write(CALLER, "user.py")
    write(CALLEE.format(1), "helper.py")
    call_kernel(tmp_path)
    (code,) = tmp_path.glob("__pycache__/*.nbc")
    older = code.read_bytes()
    write(CALLEE.format(2), "helper.py")
    call_kernel(tmp_path)
    code.write_bytes(older)  # as if that run had been stopped between its two writes
    assert call_kernel(tmp_path) == (2, True)


def test_ctrl_c_is_not_lost_while_machine_code_is_made(monkeypatch):
    def finish(library):  # as in LLVM's callbacks, where ctypes drops any exception
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(JITCodeLibrary, "_finalize_specific", finish)
    with pytest.raises(KeyboardInterrupt):
        KernelLibrary(cpu_target.target_context.codegen(), "test")._finalize_specific()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_without_the_compiler_a_command_fails_in_one_line():
    done = run("search", KARATE, 0, env={**os.environ, "NUMBA_DISABLE_JIT": "1"})
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "NUMBA_DISABLE_JIT is set" in done.stderr
