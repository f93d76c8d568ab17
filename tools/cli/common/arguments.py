"""The arguments and flags that commands share."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

import coterie
from coterie.storage.runtime.errors import FileError, import_optional
from coterie.tools.cli.common.waiting import progress_bar

if TYPE_CHECKING:
    from coterie import Graph

_COMMUNITY_FILES = ("partition", "truth", "examples", "initial", "clusters")
_ABOUT_COMMUNITIES = ("community_column", "node_order")

GraphPath = Annotated[
    str,
    typer.Argument(
        metavar="GRAPH",
        help="The graph: a file such as an edge list, or a store made by coterie convert.",
    ),
]
Json = Annotated[
    bool,
    typer.Option(
        "--json",
        help="Print the result as JSON.",
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing output.")]
Memory = Annotated[
    str | None,
    typer.Option(
        metavar="SIZE",
        help="The most memory to use, such as 2GiB.",
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="How many threads to use.  [default: one for each core]",
    ),
]
Seed = Annotated[
    int,
    typer.Option(
        metavar="N",
        help="The seed for random choices. The same seed gives the same result.",
    ),
]
TruthFormat = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The layout of the file of communities, if it is not recognised:"
        " lines (one community on each line), table (a node and its label)"
        " or labels (one label on each line, in node order).",
    ),
]
CommunityColumn = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMN",
        help="The column that holds the communities: its heading, or its number from 1.",
    ),
]
NodeOrder = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="If the file of communities only numbers the nodes, or has labels alone:"
        " the graph's file, or a list of the nodes, that gives their order.",
    ),
]
Timeout = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="Stop after this time, and return what has been found so far.",
    ),
]
MaxSize = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="The most nodes that a community may have.",
    ),
]
Threshold = Annotated[
    float | None,
    typer.Option(
        metavar="GAIN",
        help="A node joins only if its gain (how strongly it is linked to the community)"
        " exceeds this. A higher value gives smaller communities."
        "  [default: 0.82 for usiwo, 0 for siwo, 0.5 for dbclpg]",
    ),
]
Warmup = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Until the community has this many members, siwo and usiwo ignore the threshold,"
        " and urk prefers the nodes that share the most neighbours with it."
        "  [default: 4; urk: 3]",
    ),
]
Weighted = Annotated[
    bool,
    typer.Option(
        help="Whether to use the edge weights."
        " If the graph has none, its probabilities are used as weights.",
    ),
]
Worlds = Annotated[
    int,
    typer.Option(
        metavar="N",
        help="How many random versions of the graph to sample for the estimate."
        " Each version keeps every edge with its probability.",
    ),
]
Plot = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="Draw the result in a .png, .svg or .pdf file, or in an interactive .html page.",
    ),
]
NewStore = Annotated[
    str,
    typer.Option(
        "--output",
        "-o",
        metavar="STORE",
        help="The store to write: a new Zarr folder, or a file that ends in .h5.",
    ),
]
TableOutput = Annotated[
    str | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the result to this file: .csv, .tsv, .parquet or .xlsx.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="The address of a Dask scheduler, whose cluster will do the work.",
    ),
]
TempDir = Annotated[
    str | None,
    typer.Option(
        metavar="FOLDER",
        help="The folder for temporary files.  [default: beside the output]",
    ),
]


def _column(holds: str) -> Any:
    text = f"The column of {holds}: its heading, or its number from 1."
    return Annotated[str | None, typer.Option(metavar="COLUMN", help=text)]


READ_FLAGS = {
    "format": Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The file's format: edges, adjacency, matrix, mtx, smat, metis, dimacs, sif,"
            " pajek, gml, graphml, gexf, json, mitab, parquet, xlsx, npz or matlab.",
        ),
    ],
    "encoding": Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The file's encoding if it is not UTF-8, such as cp1252.",
        ),
    ],
    "delimiter": Annotated[
        str | None,
        typer.Option(
            metavar="CHAR",
            help="The character that separates the fields, or the word tab or space.",
        ),
    ],
    "comment": Annotated[
        str | None,
        typer.Option(
            metavar="CHARS",
            help="The characters that start a comment line.  [default: #%]",
        ),
    ],
    "header": Annotated[
        bool | None,
        typer.Option(
            "--header/--no-header",
            help="Whether the first line is a header.",
        ),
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
        str | None,
        typer.Option(
            metavar="TYPE",
            help="Whether node names are int or str.  [default: int if all are integers]",
        ),
    ],
    "bipartite": Annotated[
        bool | None,
        typer.Option(
            "--bipartite/--no-bipartite",
            help="Treat sources and targets as different nodes, such as source:1 and target:1.",
        ),
    ],
    "min_probability": Annotated[
        float | None,
        typer.Option(
            metavar="P",
            help="Drop the edges whose probability is below this.",
        ),
    ],
    "min_weight": Annotated[
        float | None,
        typer.Option(
            metavar="W",
            help="Drop the edges whose weight is below this.",
        ),
    ],
    "drop_negative": Annotated[
        bool | None, typer.Option("--drop-negative", help="Drop the edges whose value is negative.")
    ],
    "probability_scale": Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="Divide the probabilities by this, such as 100 for percentages.",
        ),
    ],
    "duplicates": Annotated[
        str | None,
        typer.Option(
            metavar="RULE",
            help="How to combine an edge that is listed more than once:"
            " max, sum, noisy-or or error.  [default: max]",
        ),
    ],
    "skip_bad_lines": Annotated[
        bool | None,
        typer.Option(
            "--skip-bad-lines",
            help="Skip and count the lines that cannot be parsed.",
        ),
    ],
}


def with_read_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags for parsing a file to a command, which gets them as its `reading` dict."""

    @functools.wraps(command)
    def run(**given: Any) -> None:
        flags = {name: given.pop(name) for name in READ_FLAGS}
        command(
            **given, reading={name: flag for name, flag in flags.items() if flag not in (None, [])}
        )

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    kinds = dict(READ_FLAGS)
    if any(parameter.name == "output_format" for parameter in own):  # it uses --format itself
        kinds["format"] = Annotated[
            str | None,
            typer.Option("--input-format", metavar="NAME", help="The format of the graph's file."),
        ]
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


def with_communities(graph: "Graph", flags: dict[str, Any]) -> dict[str, Any]:
    """The flags, with each file of communities read as the flags about such files say.

    --community-column is for the first such file. In `score` that is the partition.
    """
    kept = {key: flag for key, flag in flags.items() if key not in _ABOUT_COMMUNITIES}
    column, order = map(flags.get, _ABOUT_COMMUNITIES)
    encoding = flags["reading"].get("encoding")
    given = [key for key in _COMMUNITY_FILES if isinstance(flags.get(key), str)]
    if (column or order) and not given:
        raise typer.BadParameter("--community-column and --node-order need a file of communities")
    for key in given if column or order or encoding else ():
        kept[key] = coterie.read_communities(
            graph,
            flags[key],
            column=column if key == given[0] else None,
            order=order,
            format=flags[f"{key}_format"],
            encoding=encoding,
            must_exist=key == "partition",
        )
    return kept


def call_on_graph(function: Callable[..., Any], flags: dict[str, Any], *own: str) -> Any:
    """Open the graph, and call an API function with all flags but `own` as its keywords."""
    graph = open_graph(flags["graph"], flags["reading"], flags.get("memory"))
    flags = with_communities(graph, flags) | {"graph": graph}
    keywords = {key: flag for key, flag in flags.items() if key not in (*own, "as_json", "reading")}
    with progress_bar() as progress:
        return function(**keywords, progress=progress)


def refuse_output(source: str, output: str | None, overwrite: bool, **kind: bool) -> None:
    """Raise an error now if the output cannot be written, rather than after the work."""
    if output is not None:
        coterie.check_output(output, sources=[source], overwrite=overwrite, **kind)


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
