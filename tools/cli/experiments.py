"""The commands that run experiments."""

from typing import Annotated, Any

import typer

from coterie.tools.cli.common.arguments import Json, Seed
from coterie.tools.cli.common.helping import GroupedCommand
from coterie.tools.cli.common.output import ending_quietly, note, print_records
from coterie.tools.cli.common.waiting import progress_bar

app = typer.Typer(help="Run an experiment, and write a table and a plot.", no_args_is_help=True)

Subject = Annotated[
    str | None,
    typer.Argument(
        metavar="[GRAPH]",
        help="The graph to run on. Without it, one is generated.",
    ),
]
Folder = Annotated[
    str,
    typer.Option(
        "--output",
        "-o",
        metavar="FOLDER",
        help="The folder for the results. A run that was stopped resumes from it.",
    ),
]
Truth = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="A file of the graph's true communities.",
    ),
]
Method = Annotated[
    str,
    typer.Option(
        metavar="M",
        help="The search method, as in coterie search.",
    ),
]
Nodes = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="The number of nodes of a generated graph.",
    ),
]
Samples = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="How many queries to run for each row of the results.",
    ),
]
_LISTS = {"timeouts": float, "shares": float, "thresholds": float, "complexities": int}


def _numbers(what: str) -> Any:
    return typer.Option(metavar="X,Y,...", help=f"The {what} to try, separated by commas.")


def _run(name: str, flags: dict[str, Any]) -> None:
    from coterie.tools import experiments

    given = {key: flag for key, flag in flags.items() if flag is not None and key != "as_json"}
    for key in given.keys() & _LISTS.keys():
        try:
            given[key] = list(map(_LISTS[key], given[key].split(",")))
        except ValueError:
            raise typer.BadParameter(
                "give numbers separated by commas", param_hint=f"--{key}"
            ) from None
    with progress_bar() as progress:
        rows = getattr(experiments, name)(**given, progress=progress)
    print_records(rows, flags["as_json"])
    note(f"the table, a plot and the run's settings are in {flags['output']}")


@app.command(cls=GroupedCommand)
@ending_quietly
def budget(
    graph: Subject = None,
    *,
    output: Folder,
    truth: Truth = None,
    timeouts: Annotated[str | None, _numbers("timeouts in seconds")] = None,
    method: Method = "auto",
    nodes: Nodes = None,
    samples: Samples = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Measure how a search's result depends on its timeout."""
    _run("budget", locals())


@app.command(cls=GroupedCommand)
@ending_quietly
def scale(
    graph: Subject = None,
    *,
    output: Folder,
    truth: Annotated[str | None, typer.Option(hidden=True)] = None,
    shares: Annotated[str | None, _numbers("fractions of the graph")] = None,
    method: Method = "auto",
    nodes: Nodes = None,
    samples: Samples = None,
    seed: Seed = 0,
    available_memory: Annotated[
        str | None,
        typer.Option(
            metavar="SIZE",
            help="Measure as if only this much memory were free. It must be 5GiB or more.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure time, disk space and memory as the graph grows."""
    _run("scale", {**locals(), "truth": None})  # --truth is accepted, but not used


@app.command(cls=GroupedCommand)
@ending_quietly
def threshold(
    graph: Subject = None,
    *,
    output: Folder,
    truth: Truth = None,
    thresholds: Annotated[str | None, _numbers("thresholds")] = None,
    complexities: Annotated[str | None, _numbers("levels of uncertainty (0 to 4)")] = None,
    nodes: Nodes = None,
    samples: Samples = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Measure usiwo's accuracy by threshold and edge uncertainty."""
    _run("threshold", locals())
