"""The entry point: commands, and how errors become exit statuses."""

import gc
import io
import logging
import signal
import sys
from typing import Annotated

import typer

import coterie
from coterie.storage.runtime.errors import for_command
from coterie.tools.cli import (
    compiling,
    detection,
    editing,
    experiments,
    generate,
    links,
    local,
    placement,
    ranking,
    scoring,
    serving,
    stores,
)
from coterie.tools.cli.common.helping import GroupedCommand
from coterie.tools.cli.common.output import NoteHandler, note
from coterie.tools.cli.common.waiting import COMPILING_LOG, SpinnerHandler

# Plain help, since loading Rich to draw it would triple the time that it takes.
app = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    local.search,
    local.evaluate,
    local.calibrate,
    detection.detect,
    detection.components,
    scoring.score,
    scoring.reliability,
    ranking.rank,
    links.links,
    placement.place,
    serving.serve,
    stores.convert,
    stores.info,
    stores.index,
    editing.update,
    editing.subgraph,
    editing.relabel,
    stores.pack,
    stores.export,
    stores.verify,
    compiling.compile,
):
    app.command(_command.__name__, cls=GroupedCommand)(_command)
app.add_typer(generate.app, name="generate")
app.add_typer(experiments.app, name="experiment")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"coterie {coterie.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Find a node's community within a time budget, on graphs larger than memory."""


def main() -> None:
    gc.set_threshold(100_000)  # or a tenth of a short command goes to scanning the imports' objects
    log = logging.getLogger("coterie")
    log.setLevel(logging.INFO)
    log.addHandler(NoteHandler())
    COMPILING_LOG.setLevel(logging.DEBUG)
    if sys.stderr.isatty():
        COMPILING_LOG.addHandler(SpinnerHandler())
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so work files go
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Typer would prepare the options of every command, and not just of the one that is run.
    asked = [each for each in app.registered_commands if [each.name] == sys.argv[1:2]]
    app.registered_commands = asked or app.registered_commands
    app.registered_groups = [] if asked else app.registered_groups
    try:
        app(prog_name="coterie")
    except coterie.CoterieError as error:
        note(for_command(error), "error")
        sys.exit(1)
    except MemoryError:
        note("out of memory; close other programs, or pass a smaller --memory", "error")
        sys.exit(1)
    finally:
        gc.freeze()  # or Python would scan all of Numba's objects on its way out
