"""Options are declared once, and a message spells them for whoever reads it."""

import ast
import inspect
import pickle
import re
import subprocess
import sys

import pytest

import coterie
from coterie.algorithms.local.rule import METHODS
from coterie.detection import jobs
from coterie.local import searching
from coterie.storage.runtime import errors
from coterie.storage.runtime.errors import for_command
from coterie.storage.runtime.wording import option, with_flags, with_keywords
from coterie.tools.cli.common.flags import SEARCH_SETTINGS

from helpers import KARATE, ROOT, call

SOURCES = [p for top in ("storage", "algorithms", "engine") for p in (ROOT / top).rglob("*.py")]

# The edits are made while the modules load. A small kernel stands in for the method's steps.
WITH_A_NEW_OPTION = """
import sys
from importlib.machinery import SourceFileLoader

EDITS = {
    "coterie.algorithms.local.rule": {
        '{"max_region":': '{"patience": Option(7, check_count), "max_region":',
    },
    "coterie.local.searching": {
        "    alpha: float |": "    patience: int | None = None, alpha: float |",
        "alpha=alpha,": "alpha=alpha, patience=patience,",
    },
    "coterie.tools.cli.common.flags": {
        "SEARCH_SETTINGS = (": 'SEARCH_SETTINGS = (integer("--patience N", "For truss."),',
    },
}

def get_code(loader, name, unedited=SourceFileLoader.get_code):
    if name not in EDITS:
        return unedited(loader, name)
    source = loader.get_source(name)
    for old, new in EDITS[name].items():
        source = source.replace(old, new)
    return compile(source, loader.path, "exec")

SourceFileLoader.get_code = get_code

import pickle, numba, coterie
from coterie.local import running
from coterie.tools.cli.main import main

class Seen(Exception):
    pass

steps = numba.njit(lambda settings: settings.patience)

def search_here(graph, outcome, plan, cancel):
    raise Seen(steps(pickle.loads(pickle.dumps(plan)).rule.settings))

def command(name, *flags):
    sys.argv = ["coterie", name, path, *flags]
    main()

running._search_here, path = search_here, sys.argv[1]
graph = coterie.open(path)
for attempt in (
    lambda: coterie.search(graph, 0, method="truss"),
    lambda: coterie.search(graph, 0, method="truss", patience=1),
    lambda: coterie.evaluate(graph, [{0, 1, 2}], method="truss", patience=2),
    lambda: coterie.search(graph, 0, method="truss", patience=0),
    lambda: coterie.search(graph, 0, patience=3),
    lambda: command("search", "0", "--method", "truss", "--patience", "4"),
    lambda: command("search", "0", "--method", "truss", "--patience", "0"),
):
    try:
        attempt()
    except (Seen, coterie.CoterieError, SystemExit) as outcome:
        print(outcome)
"""


def test_a_new_option_needs_its_signatures_its_flag_and_its_method():
    script = [sys.executable, "-c", WITH_A_NEW_OPTION, KARATE]
    done = subprocess.run(script, capture_output=True, text=True)
    assert done.stdout.splitlines() == [
        "7",
        "1",
        "2",
        "patience=0 is not valid; give a whole number of 1 or more",
        "method 'auto' does not take patience=; leave it out, or use truss",
        "4",
        "1",  # the exit status
    ], done.stderr
    assert "error: --patience 0 is not valid" in done.stderr


def test_every_option_of_a_search_is_passed_on(karate, monkeypatch, write):
    class Seen(Exception):
        pass

    def stop(graph, query, plan, *rest):
        raise Seen(plan.rule.settings)

    monkeypatch.setattr(searching, "run_one", stop)
    monkeypatch.setattr(searching, "run_many", stop)
    truth, kinds = write("0 1 2\n"), {}

    def check(method, name, value):
        given, flags = {"method": method, name: value}, with_flags(option(name, value)).split()
        for attempt in (
            lambda: coterie.search(karate, 0, **given),
            lambda: coterie.search_many(karate, [0], **given),
            lambda: call("search", KARATE, 0, "--method", method, *flags),
            lambda: call("evaluate", KARATE, truth, "--method", method, *flags),
        ):
            with pytest.raises(Seen) as seen:
                attempt()
            found = getattr(seen.value.args[0], name)
            assert (found, type(found)) == (value, kinds[name])

    for method, declared in METHODS.items():
        for name, (default, _) in declared.options.items():
            kinds.setdefault(name, type(default))  # another type would compile the loop again
            check(method, name, 0.5 if isinstance(default, float) else 5)
    assert {flag.parameter.name for flag in SEARCH_SETTINGS} <= kinds.keys()


def test_every_option_of_a_detection_is_checked(karate):
    declared = {name for _, options in jobs.METHODS.values() for name in options}
    assert declared <= inspect.signature(coterie.detect).parameters.keys()
    for name in declared - {"weighted"}:
        with pytest.raises(ValueError, match=f"'pkwik' does not take {name}="):
            coterie.detect(karate, method="pkwik", **{name: 1})


@pytest.mark.parametrize(
    ("given", "keyword", "flag"),
    [
        (["max_size"], "max_size=", "--max-size"),
        (["max_size", 0], "max_size=0", "--max-size 0"),
        (["header", True], "header=True", "--header"),
        (["header", False], "header=False", "--no-header"),
        (["duplicates", "noisy-or"], "duplicates='noisy-or'", "--duplicates noisy-or"),
        (["comment", ""], "comment=''", "--comment ''"),
        (["weight_column", "a b"], "weight_column='a b'", "--weight-column 'a b'"),
        (["name_type", int], "name_type=int", "--name-type int"),
    ],
)
def test_spellings(given, keyword, flag):
    assert (with_keywords(option(*given)), with_flags(option(*given))) == (keyword, flag)


@pytest.mark.parametrize("kind", [errors.CoterieError, *errors.CoterieError.__subclasses__()])
def test_an_error_keeps_its_options_between_processes(kind):
    error = pickle.loads(pickle.dumps(kind(f"pass {option('merge', True)}")))
    assert (str(error), for_command(error)) == ("pass merge=True", "pass --merge")


def test_the_users_own_text_is_never_rewritten(write):
    with pytest.raises(ValueError) as raised:
        coterie.from_edges([("--foo", "size=3")] * 2, duplicates="error")
    assert re.search("'--foo' and 'size=3'.*pass duplicates='max'", str(raised.value))
    assert re.search("'--foo' and 'size=3'.*pass --duplicates max", for_command(raised.value))
    with pytest.raises(ValueError) as raised:
        coterie.open(write("1 2 -1\n", "size=3 --foo.txt"))
    assert re.search("size=3 --foo.txt.*pass drop_negative=True", str(raised.value))
    assert re.search("size=3 --foo.txt.*pass --drop-negative", for_command(raised.value))


def test_a_warning_has_both_spellings_and_its_note_is_plain(write, caplog):
    graph = coterie.open(write("1 2 2\n2 1 3\n", "100%.txt"))
    (record,) = (each for each in caplog.records if each.levelname == "WARNING")
    assert "pass duplicates='sum'" in record.getMessage()
    assert "pass --duplicates sum" in for_command(record)
    assert graph.info()["notes"][0] == for_command(record)


def test_no_message_spells_a_flag_itself():
    """A whole command in backquotes is no option of the function that was called."""
    for path in SOURCES:
        for line in path.read_text().splitlines():
            if not re.search(r"either\(|`|# ", line):
                assert not re.search(r"[\"' ]--[a-z]", line), (path, line)


def test_options_travel_as_records():
    for path in (*SOURCES, *(ROOT / "tools").rglob("*.py")):
        text = path.read_text()
        assert "locals()" not in text, path
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.FunctionDef) and node.name not in coterie.__all__:
                assert len(node.args.args + node.args.kwonlyargs) < 12, (path, node.name)
