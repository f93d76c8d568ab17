import ast
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import networkx as nx

from helpers import ROOT

LAYERS = ["storage", "algorithms", "engine", "tools"]  # each may import those before it
SOURCES = sorted(path.relative_to(ROOT) for top in LAYERS for path in (ROOT / top).rglob("*.py"))


def installed_as(source):
    return "coterie/" + source.as_posix().removeprefix("engine/")


def module_of(source):
    return installed_as(source).removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def imported_by(source):
    """Wherever the import stands: at the top, in a function, or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse((ROOT / source).read_text())):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{source} has a relative import, which this cannot follow"
            names = (f"{node.module}.{each.name}" for each in node.names)
            yield from (name if name in MODULES else node.module for name in names)


MODULES = {module_of(source): source for source in SOURCES}
IMPORTS = {s: {MODULES[name] for name in imported_by(s) if name in MODULES} for s in SOURCES}
_EXPORTING = re.findall(r"^from (\.\S+)", (ROOT / "engine/__init__.pyi").read_text(), re.MULTILINE)
IMPORTS[MODULES["coterie"]] |= {MODULES["coterie" + module] for module in _EXPORTING}


def test_the_wheel_holds_every_source_file(tmp_path):
    for name in LAYERS:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if name.startswith("coterie/")}
    page = (f"plots/explorer/{file.name}" for file in (ROOT / "engine/plots/explorer").iterdir())
    data = ("py.typed", "__init__.pyi", *page)
    assert held == {*map(installed_as, SOURCES), *(f"coterie/{name}" for name in data)}


def test_imports_run_one_way():
    for source, imported in IMPORTS.items():
        for other in imported:
            assert LAYERS.index(other.parts[0]) <= LAYERS.index(source.parts[0]), (source, other)


def test_imports_between_folders_run_one_way():
    """Within each folder, a subfolder counts as one module."""
    siblings = nx.DiGraph()
    for source, imported in IMPORTS.items():
        for other in imported - {source}:
            depth = len(Path(os.path.commonpath([source, other])).parts) + 1
            siblings.add_edge(source.parts[:depth], other.parts[:depth])
    siblings.remove_node(("engine", "__init__.py"))  # it only exports
    assert siblings.has_edge(("storage", "conversion"), ("storage", "reading"))
    assert list(nx.simple_cycles(siblings)) == []


def test_imports_form_no_circle():
    assert list(nx.simple_cycles(nx.DiGraph(IMPORTS))) == []


def test_late_imports_and_those_for_types_are_seen():
    assert MODULES["coterie.plots.community"] in IMPORTS[MODULES["coterie.results.community"]]
    assert MODULES["coterie.algorithms.local.searcher"] in IMPORTS[MODULES["coterie.graphs.graph"]]


def test_commands_use_only_what_python_users_have():
    wording_errors = MODULES["coterie.storage.runtime.errors"]
    allowed = {MODULES["coterie"], MODULES["coterie.tools.experiments"], wording_errors}
    allowed |= {MODULES[f"coterie.tools.{n}"] for n in ("filters", "server", "server.running")}
    commands = {source for source in SOURCES if source.is_relative_to("tools/cli")}
    for source in commands:
        assert IMPORTS[source] <= commands | allowed, source
        assert not re.findall(r"\w\._[a-z]\w*", (ROOT / source).read_text().replace("self._", ""))


def test_only_storage_knows_how_a_graph_is_stored():
    columns = MODULES["coterie.storage.stores.columns"]
    for source in (each for each in SOURCES if each.parts[0] != "storage"):
        for other in IMPORTS[source] - {columns}:
            assert other.parts[:2] not in (("storage", "stores"), ("storage", "adjacency")), source
        text = (ROOT / source).read_text()
        assert not re.findall(r"(?<!flags)\.store\b|isinstance\(.*StoredGraph", text), source
