"""What programs can rely on in the installed Coterie, as one fact a line.

Run as a script, it prints the facts. That is how `released.txt` is extended at a release.
"""

import inspect
import json
import tempfile
import typing
from contextlib import chdir
from pathlib import Path

import typer
from typer.testing import CliRunner

import coterie
from coterie.tools import experiments, server
from coterie.tools.cli.main import app

_FILES = {
    "graph": "1 2 .9\n1 3 .9\n2 3 .9\n3 4 .2\n4 5 .9\n4 6 .9\n5 6 .9\n",
    "truth": "1 2 3\n4 5 6\n",
    "pairs": "1 4\n",
    "arrivals": "7 1\n7 2\n",
    "additions": "1 4 .5\n",
    "names": "1 a\n2 b\n",
    "features.csv": "node,likes:tea\n" + "".join(f"{node},1\n" for node in range(1, 8)),
}
_DOCUMENTS = [
    "convert graph -o store.zarr",
    "info store.zarr",
    "index store.zarr",
    "verify store.zarr",
    "search store.zarr 1 --reliability",
    "detect store.zarr --method dcppm",
    "detect store.zarr -o partition.csv",
    "score store.zarr truth --truth truth --reliability --method sampling",
    "reliability store.zarr 1 2",
    "place store.zarr --arrivals arrivals --clusters truth --features features.csv -o placed",
    "search store.zarr 1 --levels",
    "calibrate store.zarr truth",
    "detect store.zarr --method mcp --clusters 2 --samples 10",
    "components store.zarr",
    "update store.zarr --add additions -o updated.zarr",
    "subgraph store.zarr --core 2 -o part.zarr",
    "relabel store.zarr names -o named.zarr",
]
# In a pipe these print bare rows, so the place of each key is a promise too.
_RECORDS = [
    "evaluate store.zarr truth",
    "detect store.zarr --levels --max-size 2 -o levels.csv",
    "rank store.zarr --measure degree",
    "links store.zarr",
    "links store.zarr --pairs pairs",
    "links store.zarr --evaluate --hide 0.3 --splits 2",
    "experiment budget store.zarr --truth truth --timeouts 60 --samples 1 -o budget",
    "experiment scale store.zarr --shares 1 --samples 1 -o scale",
    "experiment threshold store.zarr --truth truth --thresholds 1 --complexities 0 -o threshold",
]


def python_facts():
    for module in (coterie, coterie.generate, experiments, server):
        for name in module.__all__:
            label, value = f"{module.__name__}.{name}", getattr(module, name)
            yield label
            if inspect.isfunction(value):
                yield from _signature(label, value)
            elif inspect.isclass(value):
                yield from (f"{label} is a {base}" for base in _standard_bases(value))
    yield from _signature("coterie.Placer", coterie.Placer)
    for label, result in _results().items():
        yield from _members(label, result)


def command_facts(command=None, path="coterie"):
    command = command or typer.main.get_command(app)
    yield path
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for place, argument in enumerate(arguments):
        yield f"{path}: argument {place} is {argument.name}, with nargs {argument.nargs}"
    for option in command.params:
        if option not in arguments:
            takes = "nothing" if option.is_flag else "values" if option.multiple else "a value"
            for flag in (*option.opts, *option.secondary_opts):
                yield f"{path} {flag} takes {takes}"
            if option.default is not None:
                yield f"{path} {option.opts[0]} is {option.default!r} by default"
    yield f"{path} requires {sorted(each.name for each in command.params if each.required)}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_facts(inner, f"{path} {name}")


def json_facts():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, text in _FILES.items():
            Path(name).write_text(text)
        for line in _DOCUMENTS + _RECORDS:
            done = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
            document = json.loads(done.stdout.splitlines()[0])
            yield from (f"`{line}` has the key {key}" for key in _keys(document))
            if line in _RECORDS:
                yield from (f"`{line}` has {key} in column {n}" for n, key in enumerate(document))


def _keys(document, above=""):
    for key, value in document.items():
        yield above + key
        if isinstance(value, dict):
            yield from _keys(value, f"{above}{key}.")


def _results():
    """One object of each class that users hold, exported or not."""
    graph = coterie.from_edges([1, 1, 2, 3], [2, 3, 3, 4])
    placer = coterie.Placer(graph, [{1, 2, 3, 4}], features={n: {"a": [1]} for n in range(7)})
    with tempfile.TemporaryDirectory() as folder:
        (table := Path(folder, "features.csv")).write_text(_FILES["features.csv"])
        features = coterie.read_features(table)
    return {
        "Graph": graph,
        "Community": coterie.search(graph, 1),
        "Partition": coterie.detect(graph),
        "Levels": coterie.detect_levels(graph, max_size=2),
        "Change": coterie.detect(graph).compare([{1}, {2}, {3}, {4}])[0],
        "CommunityGraph": coterie.community_graph(graph, [{1, 2}, {3, 4}]),
        "Calibration": coterie.calibrate(graph, [{1, 2, 3}, {3, 4}]),
        "Scores": coterie.rank(graph, "degree"),
        "Links": coterie.predict_links(graph),
        "Estimate": coterie.Estimate(0.5, 0.1),
        "Interrupted": coterie.Interrupted(None),
        "Features": features,
        "Placer": placer,
        "Placement": placer.add(5, [1]),
        "Placements": placer.add_many([(6, 1)]),
        "Cluster": placer.cluster(0),
    }


def _members(label, result):
    own = [kind for kind in type(result).__mro__ if kind.__module__.startswith("coterie")]
    yield from (f"{label} is a {base}" for base in _standard_bases(type(result)))
    yield from (f"{label}[{n}] is {name}" for n, name in enumerate(getattr(result, "_fields", ())))
    protocols = ("len", "iter", "contains", "getitem", "enter", "exit")
    shown = {"_repr_html_", *(f"__{each}__" for each in protocols)}
    names = {name for kind in own for name in vars(kind)} | set(getattr(result, "__dict__", ()))
    for name in sorted(name for name in names if name in shown or not name.startswith("_")):
        yield f"{label}.{name}"
        if name not in shown:
            value = getattr(result, name)
            if inspect.ismethod(value):
                yield from _signature(f"{label}.{name}", value)
            else:
                yield f"{label}.{name} is read without a call"


def _standard_bases(kind):
    bases = (base for base in kind.__mro__[:-1] if not base.__module__.startswith("coterie"))
    return [base.__name__ for base in bases]


def _signature(label, function):
    parameters = inspect.signature(function).parameters.values()
    required = []
    for place, each in enumerate(parameters):
        if each.kind == each.VAR_KEYWORD:
            known = typing.get_args(each.annotation)  # of Unpack[a TypedDict]
            yield from (f"{label}({key}=)" for kind in known for key in kind.__annotations__)
            yield from [f"{label}(**)"] * (not known)
            continue
        yield f"{label}({each.name}=)"
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            yield f"{label}({each.name}=) is argument {place}"
        if each.default is each.empty:
            required.append(each.name)
        else:
            yield f"{label}({each.name}=) is {each.default!r} by default"
    yield f"{label} requires {sorted(required)}"


if __name__ == "__main__":
    print(*sorted({*python_facts(), *command_facts(), *json_facts()}), sep="\n")
