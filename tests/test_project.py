import ast
import doctest
import importlib
import shutil
import subprocess
import sys
import zipfile

import pytest

from helpers import ROOT

LAYERS = ["storage", "algorithms", "engine", "tools"]  # each may import those before it
SOURCES = sorted(path.relative_to(ROOT) for top in LAYERS for path in (ROOT / top).rglob("*.py"))


def installed_as(source):
    return "coterie/" + source.as_posix().removeprefix("engine/")


def test_the_wheel_holds_every_source_file(tmp_path):
    for name in LAYERS:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if name.startswith("coterie/")}
    assert held == {*map(installed_as, SOURCES), "coterie/py.typed", "coterie/__init__.pyi"}


def test_imports_run_one_way():
    for source in SOURCES:
        for node in ast.walk(ast.parse((ROOT / source).read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                parts = (getattr(node, "module", None) or node.names[0].name).split(".")
                if parts[0] == "coterie":
                    layer = parts[1] if parts[1:] and parts[1] in LAYERS else "engine"
                    assert LAYERS.index(layer) <= LAYERS.index(source.parts[0]), (source, parts)


@pytest.mark.parametrize("source", [s for s in SOURCES if ">>>" in (ROOT / s).read_text()], ids=str)
def test_examples_in_docstrings(source):
    name = installed_as(source).removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted and not result.failed
