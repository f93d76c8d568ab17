"""Programs written against a release keep working. Adding to the surface is free."""

from ast import literal_eval
from pathlib import Path

import pytest

import coterie

from release.surface import command_facts, json_facts, python_facts

RELEASED = set(Path(__file__).with_name("released.txt").read_text().splitlines())
OF_JSON = {fact for fact in RELEASED if fact.startswith("`")}


def broken():
    facts = {*python_facts(), *command_facts()}
    required = dict(fact.split(" requires ") for fact in facts if " requires " in fact)

    def asks_no_more(fact):
        call, _, before = fact.partition(" requires ")
        return (
            before
            and call in required
            and {*literal_eval(required[call])} <= {*literal_eval(before)}
        )

    return sorted(fact for fact in RELEASED - OF_JSON - facts if not asks_no_more(fact))


def test_no_name_argument_or_flag_has_gone_or_moved():
    assert broken() == []


@pytest.mark.slow
def test_no_json_key_has_gone_or_moved():
    assert sorted(OF_JSON - set(json_facts())) == []


def test_a_break_is_noticed(monkeypatch):
    monkeypatch.delattr(coterie.Graph, "degree")
    monkeypatch.setattr(coterie, "verify", lambda level, graph, *, threads=None, progress=None: 0)
    assert {
        "Graph.degree",
        "coterie.verify(graph=) is argument 0",
        "coterie.verify requires ['graph']",
    } <= set(broken())
