"""The commands that run experiments."""

import typer

from coterie.tools.cli.common.commands import Flags, command
from coterie.tools.cli.common.flags import (
    FIGURE_SIZE,
    REQUIRED,
    Flag,
    argument,
    integer,
    number,
    text,
)
from coterie.tools.cli.common.helping import GroupedCommand
from coterie.tools.cli.common.output import note, print_records
from coterie.tools.cli.common.waiting import progress_bar

app = typer.Typer(help="Run an experiment, and write a table and a plot.", no_args_is_help=True)

_SUBJECT = argument("[GRAPH]", "The graph to run on. Without it, one is generated.", default=None)
_FOLDER = text(
    "--output -o FOLDER",
    "The folder for the results. A run that was stopped resumes from it.",
    REQUIRED,
)
_TRUTH = text("--truth FILE", "A file of the graph's true communities.")
_METHOD = text(
    "--method M", "The method, as in coterie search, or your own as module:function.", "auto"
)
_NODES = integer("--nodes N", "The number of nodes of a generated graph.")
_SAMPLES = integer("--samples N", "How many queries to run for each row of the results.")
_LISTS = {"timeouts": float, "shares": float, "thresholds": float, "complexities": int}


def _numbers(name: str, what: str) -> Flag:
    return text(f"--{name} X,Y,...", f"The {what} to try, separated by commas.")


def _run(name: str, flags: Flags) -> None:
    from coterie.tools import experiments

    experiment = getattr(experiments, name)
    given = {key: flag for key, flag in flags.keywords_of(experiment).items() if flag is not None}
    for key in given.keys() & _LISTS.keys():
        try:
            given[key] = list(map(_LISTS[key], given[key].split(",")))
        except ValueError:
            raise typer.BadParameter(
                "give numbers separated by commas", param_hint=f"--{key}"
            ) from None
    with progress_bar() as progress:
        rows = experiment(**given, progress=progress)
    print_records(rows, flags.as_json)
    note(f"the table, a plot and the run's settings are in {flags.output}")


@app.command(cls=GroupedCommand)
@command(
    _SUBJECT,
    _FOLDER,
    _TRUTH,
    _numbers("timeouts", "timeouts in seconds"),
    _METHOD,
    _NODES,
    _SAMPLES,
    FIGURE_SIZE,
    "--seed --json",
    reads=False,
)
def budget(flags: Flags) -> None:
    """Measure how a search's result depends on its timeout."""
    _run("budget", flags)


@app.command(cls=GroupedCommand)
@command(
    _SUBJECT,
    _FOLDER,
    text("--truth", "", hidden=True),
    _numbers("shares", "fractions of the graph"),
    _METHOD,
    _NODES,
    _SAMPLES,
    "--seed",
    text(
        "--available-memory SIZE",
        "Measure as if only this much memory were free. It must be 5GiB or more.",
    ),
    number("--timeout SECONDS", "The time limit for each search."),
    FIGURE_SIZE,
    "--json",
    reads=False,
)
def scale(flags: Flags) -> None:
    """Measure time, disk space and memory as the graph grows."""
    _run("scale", flags)  # --truth is accepted, but not used


@app.command(cls=GroupedCommand)
@command(
    _SUBJECT,
    _FOLDER,
    _TRUTH,
    _numbers("thresholds", "thresholds"),
    _numbers("complexities", "levels of uncertainty (0 to 4)"),
    _NODES,
    _SAMPLES,
    FIGURE_SIZE,
    "--seed --json",
    reads=False,
)
def threshold(flags: Flags) -> None:
    """Measure usiwo's accuracy by threshold and edge uncertainty."""
    _run("threshold", flags)
