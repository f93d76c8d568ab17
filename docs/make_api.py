"""Write docs/api.md from the docstrings of the public API. `make reference` runs this script."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import coterie
from coterie.tools import experiments, server

PAGE = Path(__file__).with_name("api.md")
SUBJECTS = {
    "Opening and saving graphs": "open convert from_edges index pack verify export Graph",
    "Graphs from other libraries": "from_networkx from_igraph from_scipy from_pandas",
    "Changing a graph": "update subgraph ego relabel",
    "Local search": "search search_many search_levels warm_up evaluate Community Explanation",
    "Calibration": "calibrate Calibration",
    "Community detection": "detect detect_levels components community_graph Partition Levels",
    "Scores and uncertainty": "score expected_modularity reliability member_reliability Estimate",
    "Centrality": "rank Scores",
    "Link prediction": "predict_links link_scores evaluate_links",
    "Placing new nodes": "Placer read_features",
    "Generating graphs": "generate.lfr generate.sbm generate.uncertain",
    "Experiments": "tools.experiments.budget tools.experiments.scale tools.experiments.threshold",
    "Serving a graph": "tools.server.create_app",
    "Files of nodes and results": "read_nodes read_communities check_output write_table",
    "Compiling": "compile_kernels",
    "Exceptions": "CoterieError Interrupted",
}
_INTRODUCTION = """\
# Python API

<!-- Generated from the docstrings by `make reference`. Edit those, not this page. -->

This page describes every public function and class. `help(coterie.search)` shows the same text in
Python. [API and commands](reference.md) covers errors, logging and the command line.

The examples assume `import coterie`, and some of them write files into the current folder. A node's
name is an integer or a string. NumPy integers are accepted as names and as integer options. A
*store* is a graph in Coterie's [on-disk format](store-format.md).
"""
_HEADING = re.compile(r"^(Args|Attributes|Returns|Raises|Example):\n", re.MULTILINE)
_WIDTH = 100


def exported() -> dict[str, object]:
    """Return the public functions and classes, by their names without the prefix `coterie.`."""
    modules = {"": coterie, "generate.": coterie.generate, "tools.experiments.": experiments}
    modules["tools.server."] = server
    return {
        prefix + name: getattr(module, name)
        for prefix, module in modules.items()
        for name in module.__all__
        if not inspect.ismodule(getattr(module, name))
    }


def with_members(name: str, item: object) -> Iterator[tuple[str, object]]:
    """Yield the item and, for a class, its public properties and methods."""
    yield name, item
    if inspect.isclass(item):
        own = [base for base in item.__mro__ if base.__module__.startswith("coterie")]
        members = {key for base in own for key in vars(base) if not key.startswith("_")}
        if hasattr(item, "keys"):  # these two mean what they do in any mapping
            members -= {"items", "values"}
        for key in sorted(members, key=lambda key: (callable(getattr(item, key)), key)):
            yield f"{name}.{key}", getattr(item, key)


def sections(item: object) -> dict[str, str]:
    """Split a Google-style docstring by its headings. The description has the key ""."""
    description, *rest = _HEADING.split(inspect.cleandoc(item.__doc__ or ""))
    bodies = (textwrap.dedent(body).strip() for body in rest[1::2])
    return {"": description.strip(), **dict(zip(rest[::2], bodies, strict=True))}


def entries(section: str) -> dict[str, str]:
    """Parse the `name: text` entries of a section such as Args."""
    found = re.findall(r"^(\S+): (.*(?:\n .*)*)", section, re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in found}


def is_called(item: object) -> bool:
    """Whether users call it. They get objects of every class but `Placer` as results."""
    return inspect.isroutine(item) or item is coterie.Placer


def parameters(item: object) -> list[inspect.Parameter]:
    """Return the parameters without `self`, and without their type hints."""
    given = inspect.signature(item).parameters.values()
    return [each.replace(annotation=each.empty) for each in given if each.name != "self"]


def page() -> str:
    items = exported()
    if unlisted := items.keys() - " ".join(SUBJECTS.values()).split():
        raise SystemExit(f"add {', '.join(sorted(unlisted))} to SUBJECTS in docs/make_api.py")
    contents = ["| subject | names |", "| --- | --- |"]
    blocks = []
    for subject, names in SUBJECTS.items():
        links = (f"[`{name}`](#{name.lower().replace('.', '')})" for name in names.split())
        contents.append(f"| {subject} | {', '.join(links)} |")
        blocks.append(f"## {subject}")
        for name in names.split():
            for label, item in with_members(name, items[name]):
                blocks.append(f"{'###' if label == name else '####'} {label}")
                if is_called(item):
                    blocks.append(_signature(label, item, is_member=label != name))
                blocks += _described(item)
    return "\n\n".join([_INTRODUCTION.strip(), "\n".join(contents), *blocks]) + "\n"


def _signature(label: str, item: object, *, is_member: bool) -> str:
    is_on_instance = is_member and not inspect.ismethod(item)
    name = label[0].lower() + label[1:] if is_on_instance else f"coterie.{label}"
    text = f"{name}{inspect.Signature(parameters(item))}".replace("'", '"')
    return f"```text\n{textwrap.fill(text, _WIDTH, subsequent_indent='    ')}\n```"


def _described(item: object) -> Iterator[str]:
    for heading, body in sections(item).items():
        if heading == "Example":
            yield "```pycon\n" + re.sub(r" +# doctest:.*", "", body) + "\n```"
        elif heading == "Returns":
            yield f"**Returns:** {_linked(body)}"
        elif heading:
            yield f"**{'Arguments' if heading == 'Args' else heading}:**"
            yield "\n".join(f"- `{key}`: {_linked(text)}" for key, text in entries(body).items())
        else:
            yield _linked(body)


def _linked(text: str) -> str:
    return re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", text)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
