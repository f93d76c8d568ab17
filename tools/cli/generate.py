"""The commands that make random graphs."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

import coterie
from coterie.tools.cli.common.arguments import (
    CommunityColumn,
    GraphPath,
    Memory,
    NodeOrder,
    Overwrite,
    Seed,
    TempDir,
    Threads,
    TruthFormat,
    call_on_graph,
    with_read_flags,
)
from coterie.tools.cli.common.helping import GroupedCommand
from coterie.tools.cli.common.output import ending_quietly
from coterie.tools.cli.common.waiting import progress_bar

app = typer.Typer(help="Make a random graph with known communities.", no_args_is_help=True)

Output = Annotated[
    str,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Where to write the graph:"
        " a store (.zarr, .h5), an edge list, or - for standard output.",
    ),
]
Truth = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="Where to write the true communities.  [default: OUTPUT.communities.txt]",
    ),
]


def _generate(generator: Callable[..., None], flags: dict[str, Any]) -> None:
    with progress_bar() as progress:
        generator(**flags, progress=progress)


@app.command(cls=GroupedCommand)
@ending_quietly
def lfr(
    output: Output,
    nodes: Annotated[int, typer.Option(metavar="N", help="The number of nodes.")],
    degree: Annotated[float, typer.Option(help="The mean degree.")] = 10,
    max_degree: Annotated[
        int | None,
        typer.Option(
            help="The largest degree.  [default: 3 times the mean]",
        ),
    ] = None,
    mixing: Annotated[float, typer.Option(help="The share of edges between communities.")] = 0.2,
    degree_exponent: Annotated[
        float, typer.Option(help="The exponent of the degrees' power law.")
    ] = 2,
    community_exponent: Annotated[
        float, typer.Option(help="The exponent of the community sizes' power law.")
    ] = 1,
    min_community: Annotated[
        int | None,
        typer.Option(
            help="The smallest community size.  [default: the mean degree]",
        ),
    ] = None,
    max_community: Annotated[
        int | None,
        typer.Option(
            help="The largest community size.  [default: the largest degree]",
        ),
    ] = None,
    seed: Seed = 0,
    truth: Truth = None,
    memory: Memory = None,
    temp_dir: TempDir = None,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Make an LFR graph, with power-law degrees and community sizes."""
    _generate(coterie.generate.lfr, locals())


@app.command(cls=GroupedCommand)
@ending_quietly
def sbm(
    output: Output,
    p_in: Annotated[float, typer.Option(help="The chance of an edge inside a community.")],
    p_out: Annotated[
        float,
        typer.Option(
            help="The chance of an edge between two communities.",
        ),
    ],
    nodes: Annotated[int | None, typer.Option(metavar="N", help="The number of nodes.")] = None,
    communities: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The number of communities, which all have the same size.",
        ),
    ] = None,
    sizes: Annotated[
        str | None,
        typer.Option(
            metavar="N,N,...",
            help="The size of each community, in place of --nodes and --communities.",
        ),
    ] = None,
    seed: Seed = 0,
    truth: Truth = None,
    memory: Memory = None,
    temp_dir: TempDir = None,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a graph from a stochastic block model."""
    flags = dict(locals())
    if sizes is not None:
        flags["sizes"] = [
            int(size) if size.strip().isdecimal() else size for size in sizes.split(",")
        ]
    _generate(coterie.generate.sbm, flags)


@app.command(cls=GroupedCommand)
@ending_quietly
@with_read_flags
def uncertain(
    graph: GraphPath,
    output: Output,
    *,
    complexity: Annotated[
        int | None,
        typer.Option(
            metavar="1-4",
            help="How uncertain to make the graph, on the scale of Talebirad (2024)."
            " It needs --truth.",
        ),
    ] = None,
    truth: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A file of the graph's true communities.",
        ),
    ] = None,
    truth_format: TruthFormat = None,
    community_column: CommunityColumn = None,
    node_order: NodeOrder = None,
    chance: Annotated[
        float,
        typer.Option(
            help="At complexity 4: the chance of adding a false edge"
            " between two nodes of different communities.",
        ),
    ] = 0.01,
    noise: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="How many false edges to add for each true one, as in Zhang (2018).",
        ),
    ] = None,
    spread: Annotated[
        float,
        typer.Option(
            help="With --noise: the standard deviation of the probabilities.",
        ),
    ] = 0.1,
    seed: Seed = 0,
    memory: Memory = None,
    temp_dir: TempDir = None,
    threads: Threads = None,
    overwrite: Overwrite = False,
    reading: dict[str, Any],
) -> None:
    """Add random probabilities to a graph, and perhaps false edges."""
    call_on_graph(coterie.generate.uncertain, dict(locals()))
