"""What a terminal shows while the user waits: progress bars, and a spinner while compiling."""

import logging
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

COMPILING_LOG = logging.getLogger("coterie.compiling")
_PLAIN_STAGES = {"spilling": "sorting edges", "naming": "sorting names"}


class _Display:
    """The lines at the foot of the terminal. Rich can animate only one such block at a time."""

    def __init__(self) -> None:
        self._parts: dict[object, Any] = {}
        self._live: Any = None
        self._lock = threading.Lock()

    def show(self, owner: object, renderable: Any) -> None:
        from rich.console import Console, Group
        from rich.live import Live

        with self._lock:
            self._parts[owner] = renderable
            if self._live is None:
                self._live = Live(
                    console=Console(stderr=True),
                    get_renderable=lambda: Group(*list(self._parts.values())),
                    refresh_per_second=8,
                    transient=True,
                    redirect_stdout=False,
                )
                self._live.start(refresh=True)

    def hide(self, owner: object) -> None:
        with self._lock:
            self._parts.pop(owner, None)
            if self._live is not None and not self._parts:
                self._live.stop()
                self._live = None


_display = _Display()


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int | None], None] | None]:
    """A `progress` callback that draws a bar from its first call on, if someone is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    bars: list[Any] = []

    def update(stage: str, done: int, total: int | None) -> None:
        if not bars:
            from rich.progress import Progress

            bars.append(Progress())
            _display.show(update, bars[0])
        bar, stage = bars[0], _PLAIN_STAGES.get(stage, stage)
        if not bar.tasks or bar.tasks[-1].description != stage:
            for task in bar.task_ids:
                bar.remove_task(task)
            bar.add_task(stage, total=total)
        bar.update(bar.task_ids[-1], completed=done, total=total)

    try:
        yield update
    finally:
        _display.hide(update)


class SpinnerHandler(logging.Handler):
    """Shows a spinner for as long as a kernel is being compiled.

    Only the kernel being compiled is known, not those that will follow it, and the text says so.
    """

    def __init__(self) -> None:
        super().__init__()
        self._spent = self._started = self._due = 0.0
        self._spinner: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        from rich.spinner import Spinner

        now, left = time.monotonic(), vars(record)["seconds_left"]
        if left is None:
            self._spent += now - self._started
            _display.hide(self)
        else:
            self._started, self._due = now, now + left
            self._spinner = self._spinner or Spinner("dots")
            _display.show(self, self)

    def __rich__(self) -> Any:
        now = time.monotonic()
        outlook = f"about {max(1, math.ceil(self._due - now))} s more for this step"
        if now > self._due + 1:
            outlook = "this step is taking longer than expected"
        spent = self._spent + now - self._started
        self._spinner.update(text=f"compiling: {spent:.0f} s so far, {outlook}")
        return self._spinner
