import os
import subprocess
import sys

import pytest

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
