"""How a flag is declared, and the flags that commands share."""

from functools import partial
from inspect import Parameter
from typing import Annotated, Any, NamedTuple

import typer

REQUIRED = Parameter.empty


class Flag(NamedTuple):
    """A flag or an argument of a command."""

    spelling: str  # such as --max-size, or GRAPH
    parameter: Parameter  # as Typer reads it; its name is the keyword in the Python API


def _flag(spelling: str, name: str, kind: Any, default: object, details: object) -> Flag:
    name = name or spelling.strip("-[].").partition("/")[0].replace("-", "_").lower()
    kind = kind | None if default is None else kind
    annotation: Any = Annotated[kind, details]
    parameter = Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
    return Flag(spelling, parameter)


def _option(
    kind: Any,
    usage: str,
    help: str,
    default: object = None,
    *,
    name: str = "",
    repeats: bool = False,
    **more: Any,
) -> Flag:
    """`usage` gives the flag's spellings and a word for its value, as in "--output -o FILE"."""
    words = usage.split()
    metavar = None if words[-1].startswith("-") else words.pop()
    # In an annotation, Typer takes the first argument for a spelling and not for the default.
    details = typer.Option(*words, metavar=metavar, help=help, **more)
    return _flag(words[0], name, list[kind] if repeats else kind, default, details)


text, integer, number = partial(_option, str), partial(_option, int), partial(_option, float)


def switch(usage: str, help: str, default: bool | None = False, *, name: str = "") -> Flag:
    return _option(bool, usage, help, default, name=name)


def argument(metavar: str, help: str, default: object = REQUIRED, *, name: str = "") -> Flag:
    """An argument that takes several values has dots in its `metavar`, as in NODE..."""
    kind = list[str] if metavar.endswith("...") else str
    return _flag(metavar, name, kind, default, typer.Argument(metavar=metavar, help=help))


def column(role: str, holds: str, default: str | None = None) -> Flag:
    purpose = f"The column of {holds}: its heading, or its number from 1."
    return text(f"--{role}-column COLUMN", purpose, default)


COMMUNITY_FILES = ("partition", "truth", "examples", "initial", "clusters")
_LAYOUTS = (
    "The layout of the file of communities, if it is not recognised: lines (one community on each"
    " line), table (a node and its label) or labels (one label on each line, in node order)."
)

# The options that only some methods of a search take.
SEARCH_SETTINGS = (
    number(
        "--threshold GAIN",
        "A node joins only if its gain (how strongly it is linked to the community) exceeds this. A"
        " higher value gives smaller communities.  [default: 0.82 for usiwo, 0 for siwo, 0.5 for"
        " dbclpg]",
    ),
    integer(
        "--warmup N",
        "Until the community has this many members, siwo and usiwo ignore the threshold, and urk"
        " prefers the nodes that share the most neighbours with it.  [default: 4; urk: 3]",
    ),
    number(
        "--alpha P",
        "For pagerank: the chance that the random walk returns to the query at each step."
        "  [default: 0.1]",
    ),
    number(
        "--epsilon X",
        "For pagerank: the error allowed in the scores. A smaller value explores more of the graph."
        "  [default: 0.0001]",
    ),
    integer("--max-region N", "For truss: the most nodes to explore.  [default: 1000]"),
)
FIGURE_SIZE = text(
    "--figure-size SIZE",
    "The picture's width, or its width and height, in inches or with a unit: 3.5, 7x4 or 89x80mm."
    "  [default: 7]",
)
PICTURE_FLAGS = (
    text(
        "--plot FILE",
        "Draw the result in a .png, .svg or .pdf file, or in an interactive .html page.",
    ),
    FIGURE_SIZE,
    number("--dpi N", "The picture's dots per inch.  [default: 300]"),
    text("--title TEXT", "The picture's title. An empty one leaves it out."),
    text(
        "--labels WHICH",
        "Which nodes to label, as far as there is room: all, members, query or none."
        "  [default: all]",
    ),
    text("--label-nodes NODE", "Label this node in any case; repeat it for more.", repeats=True),
    text("--label-by ATTRIBUTE", "Label the nodes with this attribute, in place of their names."),
    text(
        "--color-by ATTRIBUTE",
        "Colour the nodes by this attribute, by community or, in a search, by gain.",
    ),
)
COMMUNITY_PICTURE_FLAGS = (
    *PICTURE_FLAGS,
    switch("--outsiders/--no-outsiders", "Whether to draw the best linked outsiders.", None),
    switch(
        "--chart/--no-chart",
        "Whether to draw the chart of scores.  [default: if the picture is wide enough]",
        None,
    ),
)
# A command names these by their spellings.
SHARED = (
    argument(
        "GRAPH", "The graph: a file such as an edge list, or a store made by coterie convert."
    ),
    number("--timeout SECONDS", "Stop after this time, and return what has been found so far."),
    integer("--max-size N", "The most nodes that a community may have."),
    switch("--overwrite", "Replace an existing output."),
    integer("--seed N", "The seed for random choices. The same seed gives the same result.", 0),
    text("--memory SIZE", "The most memory to use, such as 2GiB."),
    integer("--threads N", "How many threads to use.  [default: one for each core]"),
    text("--scheduler ADDRESS", "The address of a Dask scheduler, whose cluster will do the work."),
    switch("--json", "Print the result as JSON.", name="as_json"),
    text(
        "--community-column COLUMN",
        "The column that holds the communities: its heading, or its number from 1.",
    ),
    text(
        "--node-order FILE",
        "If the file of communities only numbers the nodes, or has labels alone: the graph's file,"
        " or a list of the nodes, that gives their order.",
    ),
    text("--temp-dir FOLDER", "The folder for temporary files.  [default: beside the output]"),
    *(text(f"--{name}-format NAME", _LAYOUTS) for name in COMMUNITY_FILES),
    *SEARCH_SETTINGS,
)
WORLDS = integer(
    "--samples N",
    "How many random versions of the graph to sample for the estimate. Each version keeps every"
    " edge with its probability.",
    1000,
)
TABLE_OUTPUT = text(
    "--output -o FILE", "Write the result to this file: .csv, .tsv, .parquet or .xlsx."
)
WEIGHTED = switch(
    "--weighted/--no-weighted",
    "Whether to use the edge weights. If the graph has none, its probabilities are used as"
    " weights.",
    True,
)
NEW_STORE = text(
    "--output -o STORE",
    "The store to write: a new Zarr folder, or a file that ends in .h5.",
    REQUIRED,
)
READ_FLAGS = (
    text(
        "--format NAME",
        "The file's format: edges, adjacency, matrix, mtx, smat, metis, webgraph, dimacs, sif,"
        " pajek, gml, graphml, gexf, json, mitab, parquet, xlsx, npz or matlab.",
    ),
    text("--encoding NAME", "The file's encoding if it is not UTF-8, such as cp1252."),
    text("--delimiter CHAR", "The character that separates the fields, or the word tab or space."),
    text("--comment CHARS", "The characters that start a comment line.  [default: #%]"),
    switch("--header/--no-header", "Whether the first line is a header.", None),
    column("source", "each edge's first node"),
    column("target", "each edge's second node"),
    column("probability", "probabilities"),
    column("weight", "weights"),
    text(
        "--ignore-column COLUMN",
        "A column or attribute to leave unread; repeat it for more.",
        repeats=True,
    ),
    text("--name-attribute NAME", "The attribute that names a node, such as label."),
    text(
        "--name-type TYPE", "Whether node names are int or str.  [default: int if all are integers]"
    ),
    switch(
        "--bipartite/--no-bipartite",
        "Treat sources and targets as different nodes, such as source:1 and target:1.",
        None,
    ),
    number("--min-probability P", "Drop the edges whose probability is below this."),
    number("--min-weight W", "Drop the edges whose weight is below this."),
    switch("--drop-negative", "Drop the edges whose value is negative.", None),
    number(
        "--probability-scale N", "Divide the probabilities by this, such as 100 for percentages."
    ),
    text(
        "--duplicates RULE",
        "How to combine an edge that is listed more than once: max, sum, noisy-or or error."
        "  [default: max]",
    ),
    switch("--skip-bad-lines", "Skip and count the lines that cannot be parsed.", None),
    switch("--directed", "Keep the direction of each line, from its source to its target.", None),
    column("time", "times, to keep with each line"),
    column("kind", "kinds, such as card or transfer, to keep with each line"),
    text(
        "--time-format NAME",
        "How times are written, where that is not clear: day-first, month-first, yyyymmdd, seconds"
        " or milliseconds.",
    ),
    text("--node-table FILE", "A table with a row for each node, and its attributes in columns."),
    column("node", "nodes in the --node-table"),
    text(
        "--words-column COLUMN",
        "A column of the --node-table that holds lists of words; repeat it for more.",
        repeats=True,
    ),
)
VIEW_FLAGS = (
    text(
        "--since TIME",
        "Use only the records from this time on. A span such as 30d or 12h counts back from the"
        " latest record.",
    ),
    text("--until TIME", "Use only the records before this time."),
    text("--kinds KIND", "Use only the records of this kind; repeat it for more.", repeats=True),
    switch("--mutual", "Use only the edges that have records in both directions.", None),
    text("--exclude NODE", "Leave out this node; repeat it for more.", repeats=True),
    text("--exclude-nodes FILE", "Leave out the nodes that this file lists."),
    text(
        "--where NAME=VALUES",
        "Use only the nodes whose attribute has one of these values, as in country=NL,BE, or lies"
        " in a range, as in age=18..65. Repeat it for more attributes.",
        repeats=True,
    ),
)
SHOW = text(
    "--show ATTRIBUTE",
    "Show this attribute beside each node; repeat it for more.",
    name="shown",
    repeats=True,
)
