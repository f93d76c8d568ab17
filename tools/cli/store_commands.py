"""The commands that make and describe stores."""

from typing import Annotated, Any

import typer

import coterie
from coterie.tools.cli.arguments import (
    GraphPath,
    Json,
    Memory,
    Overwrite,
    Threads,
    open_graph,
    with_read_flags,
)
from coterie.tools.cli.output import print_facts, progress_bar


@with_read_flags
def convert(
    sources: Annotated[
        list[str], typer.Argument(metavar="SOURCE...", help="Edge lists; - is standard input.")
    ],
    output: Annotated[str, typer.Option("--output", "-o", metavar="STORE", help="The new store.")],
    *,
    memory: Memory = None,
    threads: Threads = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Convert edge lists into a store."""
    with progress_bar() as progress:
        graph = coterie.convert(
            sources,
            output,
            memory=memory,
            threads=threads,
            overwrite=overwrite,
            progress=progress,
            **reading,
        )
    print_facts(graph.info(), as_json)


@with_read_flags
def info(graph: GraphPath, *, as_json: Json = False, reading: dict[str, Any]) -> None:
    """Show a graph's counts, and what its conversion dropped."""
    print_facts(open_graph(graph, reading).info(), as_json)
