"""The commands that make random graphs."""

import typer

import coterie
from coterie.tools.cli.common.commands import Flags, command
from coterie.tools.cli.common.flags import REQUIRED, integer, number, text
from coterie.tools.cli.common.helping import GroupedCommand

app = typer.Typer(help="Make a random graph with known communities.", no_args_is_help=True)

_OUTPUT = text(
    "--output -o FILE",
    "Where to write the graph: a store (.zarr, .h5), an edge list, or - for standard output.",
    REQUIRED,
)
_TRUTH = text(
    "--truth FILE", "Where to write the true communities.  [default: OUTPUT.communities.txt]"
)


@app.command(cls=GroupedCommand)
@command(
    _OUTPUT,
    integer("--nodes N", "The number of nodes.", REQUIRED),
    number("--degree", "The mean degree.", 10),
    integer("--max-degree", "The largest degree.  [default: 3 times the mean]"),
    number("--mixing", "The share of edges between communities.", 0.2),
    number("--degree-exponent", "The exponent of the degrees' power law.", 2),
    number("--community-exponent", "The exponent of the community sizes' power law.", 1),
    integer("--min-community", "The smallest community size.  [default: the mean degree]"),
    integer("--max-community", "The largest community size.  [default: the largest degree]"),
    "--seed",
    _TRUTH,
    "--memory --temp-dir --threads --overwrite",
    reads=False,
)
def lfr(flags: Flags) -> None:
    """Make an LFR graph, with power-law degrees and community sizes."""
    flags.call(coterie.generate.lfr)


@app.command(cls=GroupedCommand)
@command(
    _OUTPUT,
    number("--p-in P", "The chance of an edge inside a community.", REQUIRED),
    number("--p-out P", "The chance of an edge between two communities.", REQUIRED),
    integer("--nodes N", "The number of nodes."),
    integer("--communities N", "The number of communities, which all have the same size."),
    text("--sizes N,N,...", "The size of each community, in place of --nodes and --communities."),
    "--seed",
    _TRUTH,
    "--memory --temp-dir --threads --overwrite",
    reads=False,
)
def sbm(flags: Flags) -> None:
    """Make a graph from a stochastic block model."""
    sizes = flags.sizes
    if sizes is not None:
        sizes = [int(size) if size.strip().isdecimal() else size for size in sizes.split(",")]
    flags.call(coterie.generate.sbm, sizes=sizes)


@app.command(cls=GroupedCommand)
@command(
    "GRAPH",
    _OUTPUT,
    integer(
        "--complexity 1-4",
        "How uncertain to make the graph, on the scale of Talebirad (2024). It needs --truth.",
    ),
    text("--truth FILE", "A file of the graph's true communities."),
    "--truth-format --community-column --node-order",
    number(
        "--chance",
        "At complexity 4: the chance of adding a false edge between two nodes of different"
        " communities.",
        0.01,
    ),
    number("--noise SHARE", "How many false edges to add for each true one, as in Zhang (2018)."),
    number("--spread", "With --noise: the standard deviation of the probabilities.", 0.1),
    "--seed --memory --temp-dir --threads --overwrite",
)
def uncertain(flags: Flags) -> None:
    """Add random probabilities to a graph, and perhaps false edges."""
    graph = flags.open()
    flags.call(coterie.generate.uncertain, graph=graph, **flags.communities_in(graph))
