import json
import os
import pty
import re
import signal
import subprocess
import sys
import termios

import psutil
import pytest
import typer

import coterie
from coterie.tools.cli.common import helping, output
from coterie.tools.cli.main import app

from helpers import COMMAND, KARATE, call, run, slow_edges, wait_until


@pytest.mark.slow
def test_convert_from_a_pipe_then_info_and_search(tmp_path, karate):
    store, expected = tmp_path / "g.zarr", coterie.search(karate, 0)
    assert run("convert", "-", "-o", store, input=KARATE.read_text()).returncode == 0
    assert "num_edges\t78\n" in run("info", store).stdout
    assert json.loads(run("info", store, "--json").stdout)["num_nodes"] == 34
    assert run("search", store, 0).stdout.split() == list(map(str, expected))
    document = json.loads(run("search", store, 0, "--timeout", 60, "--json").stdout)
    assert document.keys() >= {"nodes", "stop", "complete", "strength", "visited", "seconds"}
    assert (document["nodes"], document["strength"]) == (expected.nodes, expected.strength)


def test_a_file_of_queries(write, karate):
    queries = write("# two\n0\n\n33 32\n", "queries.txt")
    expected = [coterie.search(karate, query).nodes for query in (0, [33, 32])]
    lines = run("search", KARATE, "--queries", queries, "--json").stdout.splitlines()
    assert [json.loads(line)["nodes"] for line in lines] == expected
    lines = run("search", KARATE, "--queries", queries).stdout.splitlines()
    assert [list(map(int, line.split("\t"))) for line in lines] == expected


def test_a_terminal_gets_a_table_with_names_as_text(write):
    ours, theirs = pty.openpty()
    path = write("[bold]a b\x1bc\n")
    subprocess.run([COMMAND, "search", path, "[bold]a"], stdout=theirs, check=True)
    shown = os.read(ours, 4096).decode()
    os.close(ours), os.close(theirs)
    assert "node" in shown and "[bold]a" in shown and r"b\x1bc" in shown


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (None, ["1"], "edges.txt: no such file"),
        ("", ["1"], "edges.txt holds no edges"),
        ("# only a comment\n", ["1"], "edges.txt holds no edges"),
        ("1 2\n3\n", ["1"], "edges.txt, line 2: column 2 has no node"),
        ("a b score\n1 2 .5\n2 3 1.2\n", ["1"], "edges.txt, line 3: 1.2 is above 1"),
        ("1 2 .5\n2 3 NaN\n", ["1"], "edges.txt, line 2: 'NaN' in column 3 is not a probability"),
        ("anna bert\n", ["ana"], "did you mean 'anna'"),
        ("1 2\n", ["1", "--timeout", "-1"], "--timeout -1.0 is not valid"),
    ],
)
def test_bad_input_gets_one_line(content, arguments, message, write, tmp_path):
    done = run("search", tmp_path / "edges.txt" if content is None else write(content), *arguments)
    lines = [line for line in done.stderr.splitlines() if "compiling" not in line]
    assert (done.returncode, done.stdout, len(lines)) == (1, "", 1)
    assert message in lines[0]


def test_bad_usage():
    assert run("search", KARATE).returncode == run("search", KARATE, 0, "--nope").returncode == 2


@pytest.mark.parametrize("timeout", [[], ["--timeout", "200"]])
@pytest.mark.slow
def test_ctrl_c_prints_the_community_so_far(timeout, write, tmp_path):
    text = "".join(map("{} {}\n".format, *slow_edges().tolist()))
    graph = coterie.convert(write(text), tmp_path / "g.zarr")
    coterie.search(graph, 0, max_size=1)  # compiles
    command = [COMMAND, "search", tmp_path / "g.zarr", "0", "--method", "usiwo", "--json", *timeout]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        watched = psutil.Process(process.pid)
        if timeout:
            (watched,) = wait_until(watched.children)
        wait_until(lambda: rows_read(watched) > 8_000_000)
        busy_from = watched.cpu_times().user
        wait_until(lambda: watched.cpu_times().user > busy_from + 0.1)
        process.send_signal(signal.SIGINT)
        document = json.load(process.stdout)
    assert (process.returncode, document["stop"]) == (130, "interrupted")
    size = len(document["nodes"])
    assert size > 1
    assert document["nodes"] == coterie.search(graph, 0, method="usiwo", max_size=size).nodes


def rows_read(process):
    if not hasattr(process, "memory_maps"):
        pytest.skip("reads a process's maps")
    return sum(region.rss for region in process.memory_maps() if "indices" in region.path)


def test_help_loads_nothing_heavy():
    script = "import sys, coterie.tools.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "numba", "zarr", "h5py", "rich"} & set(loaded)


@pytest.mark.slow
def test_generate_convert_index_and_export(tmp_path):
    truth, store = tmp_path / "truth.txt", tmp_path / "g.h5"
    text = run("generate", "lfr", "--nodes", 200, "-o", "-", "--truth", truth).stdout
    assert len(truth.read_text().split()) == 200
    assert run("convert", "-", "-o", store, "--temp-dir", tmp_path, input=text).returncode == 0
    assert json.loads(run("index", store, "--json").stdout)["has_index"]
    edges = {
        frozenset(line.split()) for line in run("export", store, "-o", "-").stdout.splitlines()[1:]
    }
    assert edges == {frozenset(line.split()) for line in text.splitlines()}
    run("generate", "sbm", "--sizes", "3,3", "--p-in", 1, "--p-out", 0, "-o", tmp_path / "two.txt")
    assert json.loads(run("index", tmp_path / "two.txt", "--json").stdout)["num_edges"] == 6
    assert coterie.open(tmp_path / "two.txt").info()["has_index"]


def test_each_help_explains_every_option_and_ends_with_an_example_that_parses():
    def commands(group, path):
        for name, command in group.commands.items():
            inner = hasattr(command, "commands")
            yield from commands(command, [*path, name]) if inner else [([*path, name], command)]

    for path, command in commands(typer.main.get_command(app), ["coterie"]):
        options = [each for each in command.params if each.param_type_name == "option"]
        assert [each.name for each in options if not (each.help or each.hidden)] == []
        context = command.context_class(command, info_name=" ".join(path))
        words = command.get_help(context).splitlines()[-1].split()
        assert words[: len(path)] == path
        command.make_context(path[-1], words[len(path) :])


def test_a_wide_table_is_turned_rather_than_wrapped(monkeypatch, capsys):
    monkeypatch.setattr(output, "on_terminal", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    output.print_records([{f"column{n}": 0.123456789 for n in range(11)}] * 2, False)
    assert capsys.readouterr().out.splitlines()[-1].split() == ["column10", *["0.123457"] * 2]


def test_a_note_is_broken_between_words_on_a_terminal():
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 20))
    with open(ours, "rb", buffering=0) as screen, open(theirs, "w") as terminal:
        output.print_text("pass --min-probability to drop more edges", terminal)
        assert [*map(bytes.strip, (screen.readline() for _ in range(3)))] == [
            b"pass",
            b"--min-probability to",
            b"drop more edges",
        ]


@pytest.mark.slow
def test_a_node_without_edges_is_said_to_have_none(write):
    done = run("search", write("a b 0.9\nb c 0.1\n"), "c", "--min-probability", 0.5)
    assert done.stdout == "c\n" and "1 node," in done.stderr and "c has no edges" in done.stderr


@pytest.mark.slow
def test_calibrate_says_what_it_left_out_and_when_to_keep_the_default(write):
    graph = write("1 2\n1 3\n2 3\n4 5\n4 6\n5 6\n7 8\n")
    said = run("calibrate", graph, write("1 2 3\n4 5 6\n7 8\n", "known.txt")).stderr
    assert "1 of the 3 examples have fewer than 3 nodes" in said and "keep the default" in said


@pytest.mark.parametrize("name", helping.EXAMPLES)
def test_help_has_a_clean_usage_line_and_an_example(name):
    usage, *_, example = call(*name.split(), "--help").strip().splitlines()
    argument, flag = r"[A-Z]+(\.\.\.)?", r"--?[a-z-]+ [A-Z]+"
    assert re.fullmatch(
        rf"Usage: coterie {name}( {argument}| \[{argument}\]| {flag})* \[OPTIONS\]", usage
    )
    assert example.split()[: 1 + len(name.split())] == ["coterie", *name.split()]
