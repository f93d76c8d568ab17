"""Making a command from its flags, and passing those on to the Python API."""

import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeVar, get_args

import typer

import coterie
from coterie.storage.runtime.errors import FileError, import_optional
from coterie.tools.cli.common.flags import (
    COMMUNITY_FILES,
    COMMUNITY_PICTURE_FLAGS,
    READ_FLAGS,
    SHARED,
    VIEW_FLAGS,
    Flag,
    text,
)
from coterie.tools.cli.common.output import ending_quietly
from coterie.tools.cli.common.waiting import progress_bar
from coterie.tools.filters import filtered

if TYPE_CHECKING:
    from coterie import Graph

T = TypeVar("T")

MINIMA = ("min_probability", "min_weight")
_SHARED = {flag.spelling: flag for flag in SHARED}
_INPUT_FORMAT = text("--input-format NAME", "The format of the graph's file.", name="format")


class Flags(SimpleNamespace):
    """What a command was given, with an attribute for each of its flags and arguments."""

    reading: dict[str, Any]  # the flags for parsing a file, as far as they were given
    filters: dict[str, Any]  # and those for a view

    def keywords_of(self, function: Callable[..., object], /, **instead: Any) -> dict[str, Any]:
        """The flags that are keywords of a function, with those in `instead` added or replaced."""
        taken = keywords_in(function)
        return {name: flag for name, flag in vars(self).items() if name in taken} | instead

    def call(self, function: Callable[..., T], /, **instead: Any) -> T:
        """Call a function with the flags that it takes, and show its progress."""
        with progress_bar() as progress:
            return function(**self.keywords_of(function, **instead), progress=progress)

    def show(
        self, show: Callable[[T], None], function: Callable[..., T], /, **instead: Any
    ) -> None:
        """Show the result of a `call`. After Ctrl-C, show what it has found so far."""
        try:
            result = self.call(function, **instead)
        except coterie.Interrupted as interrupted:
            show(interrupted.partial)
            raise
        show(result)

    def open(self, path: str | None = None) -> "Graph":
        """The graph, through the view that the flags ask for."""
        path, reading, filters = path or self.graph, dict(self.reading), dict(self.filters)
        if is_store(path):  # in a file, the minima are applied as it is read
            filters |= {key: reading.pop(key) for key in MINIMA if key in reading}
        graph = open_graph(path, reading, vars(self).get("memory"))
        return filtered(graph, filters, reading.get("encoding"))

    def read_nodes(self, graph: "Graph", path: str, **options: Any) -> Iterator[list[Any]]:
        return coterie.read_nodes(graph, path, encoding=self.reading.get("encoding"), **options)

    def communities_in(self, graph: "Graph") -> dict[str, Any]:
        """Each file of communities by its flag, read here if other flags say how to read it.

        --community-column is for the first such file. In `score` that is the partition.
        """
        column, order = self.community_column, self.node_order
        encoding, flags = self.reading.get("encoding"), vars(self)
        given = {key: flags[key] for key in COMMUNITY_FILES if isinstance(flags.get(key), str)}
        if (column or order) and not given:
            raise typer.BadParameter(
                "--community-column and --node-order need a file of communities"
            )
        for place, key in enumerate(given if column or order or encoding else ()):
            given[key] = coterie.read_communities(
                graph,
                flags[key],
                column=None if place else column,
                order=order,
                format=flags[f"{key}_format"],
                encoding=encoding,
                must_exist=key == "partition",
            )
        return given

    def check_output(self, output: str | None, **kind: bool) -> None:
        """Raise an error now if the output cannot be written, rather than after the work."""
        if output is not None:
            coterie.check_output(output, sources=[self.graph], overwrite=self.overwrite, **kind)

    def check_picture(self) -> None:
        self.check_output(self.plot, plot=True)
        for name in self._picture_options() if self.plot is None else ():
            spelling = f"--{name.replace('_', '-')}"
            raise typer.BadParameter(f"{spelling} needs --plot, which names the picture's file")

    def draw(self, result: Any, graph: "Graph") -> None:
        if self.plot is not None:
            options = self._picture_options()
            if "label_nodes" in options:
                options["label_nodes"] = list(map(graph.parse_name, options["label_nodes"]))
            result.write_plot(self.plot, overwrite=self.overwrite, **options)

    def _picture_options(self) -> dict[str, Any]:
        names = (flag.parameter.name for flag in COMMUNITY_PICTURE_FLAGS[1:])
        return {name: given for name in names if (given := vars(self).get(name)) not in (None, [])}

    @contextmanager
    def cluster(self) -> Iterator[Any]:
        """A Dask client, or None without --scheduler."""
        if self.scheduler is None:
            yield None
            return
        distributed = import_optional("distributed", "--scheduler", "'coterie[dask]'")
        try:
            client = distributed.Client(self.scheduler, timeout=10)
        except (OSError, ValueError) as error:
            raise FileError(
                f"no Dask scheduler answers at {self.scheduler} ({error}); check the address"
            ) from None
        with client:
            yield client


def command(
    *declared: Flag | str, reads: bool = True, filters: bool = True
) -> Callable[[Callable[[Flags], None]], Callable[..., None]]:
    """Make a function of `Flags` into a command. A string lists flags of `SHARED`.

    Unless `reads` is false, the command also gets the flags for parsing a file, and unless
    `filters` is false, those for a view.
    """
    own: list[Flag] = []
    for each in declared:
        own += [_SHARED[word] for word in each.split()] if isinstance(each, str) else [each]
    spelt = {flag.spelling for flag in own}  # a command may use --format for its output
    added = [_INPUT_FORMAT if flag.spelling in spelt else flag for flag in READ_FLAGS if reads]
    filtering = list(VIEW_FLAGS * (reads and filters))
    parameters = [flag.parameter for flag in own + filtering + added]

    def with_flags(function: Callable[[Flags], None]) -> Callable[..., None]:
        def run(**given: Any) -> None:
            def taken(some: list[Flag]) -> dict[str, Any]:
                flags = {flag.parameter.name: given.pop(flag.parameter.name) for flag in some}
                return {name: flag for name, flag in flags.items() if flag not in (None, [])}

            reading, chosen = taken(added), taken(filtering)
            with ending_quietly():
                function(Flags(**given, reading=reading, filters=chosen))

        run.__name__, run.__doc__ = function.__name__, function.__doc__
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return with_flags


def keywords_in(function: Callable[..., object]) -> set[str]:
    """The names of its parameters, and those of a `**options: Unpack[...]`."""
    parameters = inspect.signature(function).parameters
    unpacked = get_args(parameters["options"].annotation) if "options" in parameters else ()
    return {*parameters, *(name for kind in unpacked for name in kind.__annotations__)}


def is_store(path: str) -> bool:
    """By its name and its files alone. Opening it is what checks it."""
    return path.lower().endswith((".h5", ".hdf5")) or os.path.isfile(
        os.path.join(path, "zarr.json")
    )


def open_graph(path: str, reading: dict[str, Any], memory: str | None = None) -> "Graph":
    with progress_bar() as progress:
        return coterie.open(path, memory=memory, progress=progress, **reading)
