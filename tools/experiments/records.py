"""An experiment's folder: its rows, the facts of its run, and its plot."""

import json
import os
import platform
from collections.abc import Callable, Sequence
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

import coterie
from coterie.plots.figures import check_plot_output, save_figure
from coterie.plots.options import Paper
from coterie.storage.reading.any_table import open_table
from coterie.storage.runtime.errors import InputError, explain_os_errors
from coterie.storage.runtime.log import Progress, log
from coterie.storage.writing.text_file import text_output
from coterie.tools.experiments.plots import Plot, Row


class Record:
    """An experiment's results. Each row is saved at once, so a stopped run can be resumed."""

    def __init__(self, name: str, folder: str | os.PathLike[str], settings: dict[str, Any]) -> None:
        self.folder, self._name = Path(folder), name
        self._table, facts = self.folder / f"{name}.csv", self.folder / f"{name}.json"
        check_plot_output(f"{name}.png")
        with explain_os_errors("write in", folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            self.rows = self._finished_rows(facts, settings)
        if not self.rows:
            versions = {each: metadata.version(each) for each in ("numpy", "numba")}
            machine = {
                "system": platform.platform(),
                "cores": os.cpu_count(),
                "memory": psutil.virtual_memory().total,
            }
            versions |= {"coterie": coterie.__version__, "python": platform.python_version()}
            _write(
                facts,
                json.dumps(
                    {"settings": settings, "versions": versions, "machine": machine}, indent=1
                ),
            )

    def fill(
        self, cases: Sequence[Row], measure: Callable[..., Row], progress: Progress | None
    ) -> list[Row]:
        """Measure each case that has no row yet. Returns the rows of these cases."""
        wanted = []
        for case in cases:
            row = next((row for row in self.rows if row.items() >= case.items()), None)
            if row is None:
                self.rows.append(row := {**case, **measure(**case)})
                rows = ([each.get(key) for key in row] for each in self.rows)
                coterie.write_table(self._table, list(row), rows, overwrite=True)
            wanted.append(row)
            if progress:
                progress(self._name, len(wanted), len(cases))
        return wanted

    def plot(self, plot: Plot, rows: list[Row], paper: Paper) -> None:
        for kind in ("png", "pdf") if rows else ():
            path = self.folder / f"{self._name}.{kind}"
            save_figure(partial(plot.draw, rows), path, paper, overwrite=True)

    def _finished_rows(self, facts: Path, settings: dict[str, Any]) -> list[Row]:
        if not self._table.exists():
            return []
        try:
            same = json.loads(facts.read_text())["settings"] == settings
            with open_table(self._table, "results", header=True) as table:
                rows = [
                    {
                        k: json.loads(text or "null")
                        for k, text in zip(table.headings, row, strict=True)
                    }
                    for columns, _ in table.blocks(range(table.width))
                    for row in zip(*(cells.strings() for cells in columns), strict=True)
                ]
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            same = False
        if not same:
            raise InputError(
                f"{self._table} is not from a run with these settings; choose another folder"
            )
        log.info("%s has %d finished rows, which are kept", self._table, len(rows))
        return rows


def _write(path: Path, text: str) -> None:
    with text_output(path, overwrite=True) as file:
        file.write(text.encode())
