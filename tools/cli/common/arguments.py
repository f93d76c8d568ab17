"""The arguments and flags that commands share."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

import coterie
from coterie.storage.runtime.errors import FileError, import_optional
from coterie.tools.cli.common.output import progress_bar

if TYPE_CHECKING:
    from coterie import Graph

GraphPath = Annotated[str, typer.Argument(metavar="GRAPH", help="A store, or a graph's file.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing output.")]
Memory = Annotated[str | None, typer.Option(metavar="SIZE", help="A memory budget, such as 2GiB.")]
Threads = Annotated[int | None, typer.Option(metavar="N", help="Threads.  [default: all cores]")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]
TruthFormat = Annotated[
    str | None, typer.Option(metavar="NAME", help="lines, table or labels, where it is not plain.")
]
Timeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Then take the result so far.")
]
MaxSize = Annotated[int | None, typer.Option(metavar="N", help="The most nodes.")]
Threshold = Annotated[
    float | None,
    typer.Option(metavar="GAIN", help="What a node must exceed.  [usiwo: 0.82; siwo: 0]"),
]
Warmup = Annotated[
    int | None,
    typer.Option(metavar="N", help="The size up to which any gain will do, or urk sorts by K."),
]
Weighted = Annotated[bool, typer.Option(help="Use the weights, or else the probabilities.")]
Worlds = Annotated[int, typer.Option(metavar="N", help="How many worlds to sample.")]
Plot = Annotated[str | None, typer.Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")]
NewStore = Annotated[
    str,
    typer.Option(
        "--output", "-o", metavar="STORE", help="A new Zarr folder, or a file that ends in .h5."
    ),
]
TableOutput = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Write the rows here, as CSV with a header."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster to work on.")
]
TempDir = Annotated[
    str | None, typer.Option(metavar="FOLDER", help="For work files.  [default: beside the output]")
]


def _column(holds: str) -> Any:
    text = f"The column of {holds}: its heading, or its number from 1."
    return Annotated[str | None, typer.Option(metavar="COLUMN", help=text)]


_READ_FLAGS = {
    "format": Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="edges, adjacency, matrix, mtx, metis, dimacs, sif, pajek, gml, graphml, gexf"
            " or parquet.",
        ),
    ],
    "encoding": Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as cp1252, for text that is not UTF-8.")
    ],
    "delimiter": Annotated[
        str | None, typer.Option(metavar="CHAR", help="What separates fields; also tab or space.")
    ],
    "comment": Annotated[
        str | None, typer.Option(metavar="CHARS", help="What starts a comment.  [default: #%]")
    ],
    "header": Annotated[
        bool | None, typer.Option("--header/--no-header", help="Whether a line of headings leads.")
    ],
    "source_column": _column("each edge's first node"),
    "target_column": _column("each edge's second node"),
    "probability_column": _column("probabilities"),
    "weight_column": _column("weights"),
    "ignore_column": Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="A column or attribute to leave unread; repeat it for more."
        ),
    ],
    "name_attribute": Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The attribute that names a node, such as label."),
    ],
    "name_type": Annotated[
        str | None, typer.Option(metavar="TYPE", help="int or str.  [default: by the names]")
    ],
    "bipartite": Annotated[
        bool | None,
        typer.Option(
            "--bipartite/--no-bipartite",
            help="Keep sources and targets apart, as source:1 and target:1.",
        ),
    ],
    "min_probability": Annotated[
        float | None, typer.Option(metavar="P", help="Drop the edges that are less likely.")
    ],
    "min_weight": Annotated[
        float | None, typer.Option(metavar="W", help="Drop the edges that weigh less.")
    ],
    "drop_negative": Annotated[
        bool | None, typer.Option("--drop-negative", help="Drop the edges whose value is negative.")
    ],
    "probability_scale": Annotated[
        float | None, typer.Option(metavar="N", help="The value that stands for certainty.")
    ],
    "duplicates": Annotated[
        str | None,
        typer.Option(metavar="RULE", help="max, sum, noisy-or or error.  [default: max]"),
    ],
    "skip_bad_lines": Annotated[
        bool | None, typer.Option("--skip-bad-lines", help="Count bad lines, and go on.")
    ],
}


def with_read_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that say how to read a text, in place of its `reading` dict."""

    @functools.wraps(command)
    def run(**given: Any) -> None:
        flags = {name: given.pop(name) for name in _READ_FLAGS}
        command(
            **given, reading={name: flag for name, flag in flags.items() if flag not in (None, [])}
        )

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    kinds = dict(_READ_FLAGS)
    if any(parameter.name == "output_format" for parameter in own):  # which has taken --format
        kinds["format"] = Annotated[str | None, typer.Option("--input-format", metavar="NAME")]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in kinds.items()
    ]
    run.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return run


def open_graph(path: str, reading: dict[str, Any], memory: str | None = None) -> "Graph":
    with progress_bar() as progress:
        return coterie.open(path, memory=memory, progress=progress, **reading)


def call_on_graph(function: Callable[..., Any], flags: dict[str, Any], *own: str) -> Any:
    """Call the API with a command's flags, which have its keywords' names, except for `own`."""
    keywords = {key: flag for key, flag in flags.items() if key not in (*own, "as_json", "reading")}
    keywords["graph"] = open_graph(flags["graph"], flags["reading"], flags.get("memory"))
    with progress_bar() as progress:
        return function(**keywords, progress=progress)


def refuse_output(source: str, output: str | None, overwrite: bool, *, plot: bool = False) -> None:
    """Before the work whose result could not be written."""
    if output is not None:
        coterie.check_output(output, sources=[source], overwrite=overwrite, plot=plot)


@contextmanager
def cluster_at(scheduler: str | None) -> Iterator[Any]:
    """A Dask client, or None without an address."""
    if scheduler is None:
        yield None
        return
    distributed = import_optional("distributed", "--scheduler", "'coterie[dask]'")
    try:
        client = distributed.Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise FileError(
            f"no Dask scheduler answers at {scheduler} ({error}); check the address"
        ) from None
    with client:
        yield client
