"""What a user sees while code is being compiled, and compiling on another core."""

import logging
import sys
import threading

import pytest
from rich.console import Console

import coterie
from coterie.compiling import ahead, parts
from coterie.tools.cli.common import waiting
from coterie.tools.cli.compiling import compiling_meanwhile


@pytest.fixture
def announce(caplog):
    caplog.set_level(logging.DEBUG, waiting.COMPILING_LOG.name)

    def announce(seconds_left, can_share=True):
        waiting.COMPILING_LOG.debug(
            "", extra={"seconds_left": seconds_left, "can_share": can_share}
        )

    return announce


def test_the_spinner_counts_down_and_admits_when_it_was_wrong(announce, monkeypatch):
    spinner, now = waiting.SpinnerHandler(), [100.0]
    monkeypatch.setattr(waiting.COMPILING_LOG, "handlers", [spinner])
    monkeypatch.setattr(waiting, "time", type("Clock", (), {"monotonic": lambda: now[0]}))

    def text_after(seconds):
        now[0] += seconds
        with (console := Console(width=100)).capture() as shown:
            console.print(spinner)
        return shown.get()

    announce(5.0)
    assert "2 s so far, about 3 s more for this step" in text_after(2)
    assert "7 s so far, this step is taking longer than expected" in text_after(5)
    announce(None)
    now[0] += 60  # other work, which is not compiling
    announce(2.0)
    assert "8 s so far, about 1 s more" in text_after(1)
    announce(None)
    assert waiting._display._live is None


@pytest.mark.parametrize(
    ("threads", "can_share", "expected"), [(2, True, ["ur"]), (1, True, []), (2, False, [])]
)
def test_the_search_is_compiled_meanwhile_where_that_helps(
    announce, monkeypatch, threads, can_share, expected
):
    methods, before = [], set(threading.enumerate())
    monkeypatch.setattr(coterie, "compile_kernels", lambda method: methods.append(method))
    with compiling_meanwhile("auto", threads):
        pass  # nothing had to be compiled
    with compiling_meanwhile("ur", threads):
        announce(1.0, can_share)
        announce(None, can_share)
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert methods == expected


def test_a_compiler_that_fails_is_reported(monkeypatch, write):
    python = write("#!/bin/sh\necho 'no space left' >&2\nexit 3\n", "python")
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    with pytest.raises(coterie.CoterieError, match="part 'siwo' failed: no space left"):
        coterie.compile_kernels(method="usiwo")


@pytest.mark.slow
def test_every_part_is_compiled_with_one_process_for_each_thread(monkeypatch):
    started, reports, start = [], [], ahead.start_interpreter

    def recording(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(ahead, "start_interpreter", recording)
    coterie.compile_kernels(threads=2, progress=lambda _, done, total: reports.append(total - done))
    assert reports == list(range(len(ahead._PARTS), -1, -1))
    assert set(parts._FEATURES) < set(ahead._PARTS)
    assert [process.returncode for process in started] == [0, 0]
