"""The commands of local search."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import typer

import coterie
from coterie.tools.cli.common.beside import Beside
from coterie.tools.cli.common.commands import Flags, command
from coterie.tools.cli.common.flags import (
    COMMUNITY_PICTURE_FLAGS,
    SEARCH_SETTINGS,
    SHOW,
    TABLE_OUTPUT,
    WORLDS,
    argument,
    integer,
    number,
    switch,
    text,
)
from coterie.tools.cli.common.output import (
    note,
    on_terminal,
    print_facts,
    print_json,
    print_line,
    print_records,
    print_rows,
    print_text,
)
from coterie.tools.cli.compiling import compiling_meanwhile
from coterie.tools.filters import listed

if TYPE_CHECKING:
    from coterie import Community, Explanation, Graph

_CHANCES = ("reliability", "standard_error")
_TIES = ("step", "inside", "outside", "share", "partner")
_TAKEN = ("query", "level", "node", "gain", "reason", *_CHANCES, *_TIES)  # headings
_METHODS = "auto, siwo, usiwo, r, ur, urk, pagerank or truss"
_CALIBRATION_MEANINGS = {
    "resolution": "the one that fits the examples best",
    "size": "the size that searches are drawn towards, unless a resolution alone fits better",
    "affinity": "the weight of the attributes, or 0 if they do not help",
    "f1_before": "how well the default search finds the examples, from 0 to 1",
    "f1_after": "the same, with each example searched with what the others teach",
    "examples": "the number of known communities that were used",
}
_SHOWN_MEMBERS, _SHOWN_VALUES = 12, 10

_RESOLUTION = number(
    "--resolution X",
    "For auto: a value above 1 gives smaller communities, and one below 1 larger ones.  [default:"
    " 1]",
)
_SIZE = integer("--size N", "For auto: return exactly this many nodes.")
_CALIBRATION = text(
    "--calibration FILE",
    "For auto: search at the scale of your examples, as saved by coterie calibrate -o.",
)
_ATTRIBUTES = text(
    "--attributes NAME",
    "For auto: prefer nodes that are alike in this attribute; repeat it for more.",
    repeats=True,
)
_USES_WEIGHTS = switch(
    "--weighted/--no-weighted", "Whether auto and pagerank use the graph's weights.", True
)


@command(
    "GRAPH",
    argument(
        "NODE...",
        "The node to start from, or several that belong together.",
        name="nodes",
        default=None,
    ),
    text("--method M", f"The method: {_METHODS}.", "auto"),
    _RESOLUTION,
    _SIZE,
    _CALIBRATION,
    _ATTRIBUTES,
    switch("--levels", "Return up to six nested communities, at the sizes where cohesion peaks."),
    _USES_WEIGHTS,
    "--timeout --max-size",
    *SEARCH_SETTINGS,
    text("--queries FILE", "Run one search for each line of this file, in place of NODE."),
    switch(
        "--reliability",
        "Also estimate each member's chance of being connected to the query, when each edge exists"
        " with its probability.",
    ),
    WORLDS,
    switch(
        "--explain",
        "Also show how each member is tied to the others, why the nearest outsiders stayed out,"
        " and why the search stopped.",
    ),
    SHOW,
    switch(
        "--enriched",
        "Also list the values of attributes that are far more common in the community than in the"
        " graph.",
    ),
    *COMMUNITY_PICTURE_FLAGS,
    text("--graphml FILE", "Write the community as GraphML, for Gephi or Cytoscape."),
    TABLE_OUTPUT,
    "--overwrite --seed --memory --threads --scheduler --json",
)
def search(flags: Flags) -> None:
    """Find the community of a node."""
    if bool(flags.nodes) == bool(flags.queries):
        raise typer.BadParameter("give either nodes or --queries FILE", param_hint="NODE")
    is_many = flags.queries or flags.levels
    if is_many and (flags.plot or flags.graphml):
        raise typer.BadParameter(
            "--plot and --graphml are for one community, not for --queries or --levels"
        )
    flags.check_picture()
    flags.check_output(flags.graphml)
    flags.check_output(flags.output, table=True)
    with compiling_meanwhile(flags.method, flags.threads):
        searches = _Searches(flags, flags.open())
    for name in ("reliability", "explain"):
        if getattr(flags, name) and is_many and not (flags.as_json or flags.output):
            raise typer.BadParameter(f"--{name} with --queries or --levels needs --json or -o")
    if flags.enriched and not flags.as_json and is_many:
        raise typer.BadParameter("--enriched with --queries or --levels needs --json")
    if flags.shown and is_many and not (flags.as_json or flags.output):
        raise typer.BadParameter("--show with --queries or --levels needs --json or -o")
    if flags.output is None:
        searches.print()
    else:
        headings = [*["query"] * bool(flags.queries), *["level"] * flags.levels, "node", "gain"]
        headings += _CHANCES * flags.reliability + _TIES * flags.explain
        headings += searches.beside.headings(_TAKEN)
        coterie.write_table(flags.output, headings, searches.rows(), overwrite=flags.overwrite)
    if searches.interruption is not None:
        raise searches.interruption


class _Searches:
    """The searches of one command, which run while their results are shown."""

    def __init__(self, flags: Flags, graph: "Graph") -> None:
        self._flags, self._graph = _with_attributes(flags, graph), graph
        self.beside = Beside(graph, flags.shown)
        self.interruption: BaseException | None = None

    def print(self) -> None:
        flags = self._flags
        for found in self._results():
            if flags.levels and on_terminal() and not flags.as_json:
                _print_levels(found)
                continue
            for level, community in enumerate(found, 1):
                self._show(community, {"level": level} if flags.levels else {})

    def rows(self) -> Iterator[tuple[object, ...]]:
        flags = self._flags
        for found in self._results():
            for level, community in enumerate(found, 1):
                keys = [community.nodes[0]] * bool(flags.queries) + [level] * flags.levels
                columns = [community.nodes, community.gains, *self._chances(community).values()]
                if flags.explain:  # no outsiders, as the file may be read as a list of members
                    members = community.explain().members
                    columns += ([member[key] for member in members] for key in _TIES)
                columns += self.beside.columns(community.nodes, _TAKEN).values()
                yield from ((*keys, *row) for row in zip(*columns, strict=True))
                self._note_enriched(community)
                _note_if_early(community)

    def _results(self) -> "Iterator[list[Community]]":
        """Yield each query's community or levels. After Ctrl-C, the last result is partial."""
        flags, graph = self._flags, self._graph
        options = flags.keywords_of(coterie.search_many, graph=graph)
        if flags.queries:
            options["queries"] = flags.read_nodes(graph, flags.queries)
        else:
            options |= {"queries": [list(map(graph.parse_name, flags.nodes))], "threads": 1}
        try:
            with flags.cluster() as client:
                for result in coterie.search_many(**options, executor=client):
                    yield from self._with_pictures(result)
        except coterie.Interrupted as interrupted:
            self.interruption = interrupted
            yield from self._with_pictures(interrupted.partial)

    def _with_pictures(self, result: Any) -> "Iterator[list[Community]]":
        flags = self._flags
        yield result if flags.levels else [result]
        flags.draw(result, self._graph)
        if flags.graphml:
            result.write_graphml(flags.graphml, overwrite=flags.overwrite)

    def _chances(self, community: "Community") -> dict[str, list[float]]:
        flags = self._flags
        if not flags.reliability:
            return {}
        if self.interruption is not None:
            return dict.fromkeys(_CHANCES, [math.nan] * len(community)) if flags.output else {}
        options = flags.keywords_of(coterie.member_reliability, graph=self._graph)
        found = coterie.member_reliability(**options, community=community)
        errors = [chance.standard_error for chance in found.values()]
        return dict(zip(_CHANCES, (list(found.values()), errors), strict=True))

    def _show(self, community: "Community", label: dict[str, int]) -> None:
        flags, more = self._flags, dict[str, Any](self._chances(community))
        shown = self.beside.columns(community.nodes, _TAKEN)
        if flags.as_json:
            more |= {"explanation": vars(community.explain())} if flags.explain else {}
            more |= (
                {"attributes": dict(zip(self.beside.names, shown.values(), strict=True))}
                if shown
                else {}
            )
            more |= {"enriched": community.enriched()} if flags.enriched else {}
            print_json(community.to_dict() | more | label)
            return
        if flags.explain:
            _print_reasons(community.explain(), more | shown)
        elif flags.nodes and not flags.levels:
            _print_one(community, more | shown)
            if len(community) == 1 and not self._graph.degree(community.nodes[0]):
                note(f"{community.nodes[0]} has no edges, so it is a community by itself")
        else:
            print_line(community.nodes)
            _note_if_early(community)
        self._note_enriched(community)

    def _note_enriched(self, community: "Community") -> None:
        if not self._flags.enriched:
            return
        found = community.enriched()
        for each in found[:_SHOWN_VALUES]:
            note(
                "{attribute} {value!r} is in {members:,} members, or {share:.0%}, and in"
                " {graph_share:.2%} of all nodes (p = {p_value:.1g})".format(**each),
                "enriched",
            )
        if len(found) > _SHOWN_VALUES:
            note(f"--json lists all {len(found):,} enriched values")
        elif not found:
            note("no value of an attribute is far more common here than in the graph")


def _with_attributes(flags: Flags, graph: "Graph") -> Flags:
    flags.attributes = listed(flags.attributes, graph.attribute_types) or None
    return flags


@command(
    "GRAPH",
    argument(
        "TRUTH", "A file with one community on each line, or a table of nodes and their labels."
    ),
    text(
        "--method M",
        f"The methods to compare: {_METHODS}. Give your own as module:function.",
        repeats=True,
    ),
    text("--output -o FILE", "Write a table with a row for each method and query to this file."),
    text("--differences FILE", "Write a table of the paired differences between the methods."),
    text("--queries FILE", "A file with one query on each line."),
    integer(
        "--samples N",
        "Without --queries, how many nodes of the known communities to search from.",
        200,
    ),
    "--seed",
    _RESOLUTION,
    _SIZE,
    _CALIBRATION,
    _ATTRIBUTES,
    switch("--levels", "Find nested communities for each query, and score the best of them."),
    _USES_WEIGHTS,
    "--timeout --max-size",
    *SEARCH_SETTINGS,
    "--truth-format --community-column --node-order --memory --threads --scheduler",
    "--overwrite --json",
)
def evaluate(flags: Flags) -> None:
    """Measure how well searches find known communities."""
    methods = ",".join(flags.method or ["auto"]).split(",")
    flags.check_output(flags.output, table=True)
    flags.check_output(flags.differences, table=True)
    with compiling_meanwhile(methods[0], flags.threads):
        graph = flags.open()
    options = _with_attributes(flags, graph).keywords_of(
        coterie.search_many, graph=graph, method=methods
    )
    if flags.queries:
        options["queries"] = flags.read_nodes(graph, flags.queries)
    options |= flags.communities_in(graph)
    with flags.cluster() as client:
        results = flags.call(coterie.evaluate, **options, executor=client)
    for path, table in ((flags.output, results.rows), (flags.differences, results.differences)):
        if path:
            table.write(path, overwrite=flags.overwrite)
    if "-" not in (flags.output, flags.differences):
        print_records(
            [{"method": name, **result} for name, result in results.items()], flags.as_json
        )


@command(
    "GRAPH",
    argument(
        "EXAMPLES",
        "A file of a few known communities, with one on each line, or a table of nodes and their"
        " labels.",
    ),
    text(
        "--attributes NAME",
        "Learn how much weight this attribute deserves; repeat it for more.",
        repeats=True,
    ),
    _USES_WEIGHTS,
    integer("--samples N", "Use at most this many of the known communities.", 50),
    text("--output -o FILE", "Save the calibration in this JSON file, for search --calibration."),
    "--overwrite --seed --examples-format --community-column --node-order --timeout --memory"
    " --threads --scheduler --json",
)
def calibrate(flags: Flags) -> None:
    """Learn the scale of known communities, for search --calibration."""
    if flags.output is not None:
        sources = [flags.graph, flags.examples]
        coterie.check_output(flags.output, sources=sources, overwrite=flags.overwrite)
    with flags.cluster() as client:
        graph = flags.open()
        examples = _with_attributes(flags, graph).communities_in(graph)
        found = flags.call(coterie.calibrate, graph=graph, **examples, executor=client)
    if flags.output is not None:
        found.save(flags.output, overwrite=flags.overwrite)
    facts = {key: getattr(found, key) for key in ("f1_before", "f1_after", "examples", "size")}
    facts |= {"affinity": found.affinity} if found.attributes else {}
    print_facts({"resolution": float(found), **facts}, flags.as_json, _CALIBRATION_MEANINGS)
    if float(found) == 1 and found.size is None and not found.affinity:
        note("keep the default search, since nothing did better on examples that were held out")
    elif flags.output is not None:
        note(f"search with --calibration {flags.output}")
    elif found.size is None and not found.affinity:
        note(f"search with --resolution {found:g}")
    else:
        note("save this with -o fit.json, and search with --calibration fit.json")


def _print_one(community: "Community", more: dict[str, list[Any]]) -> None:
    columns = {
        "node": community.nodes,
        **({"gain": community.gains} if on_terminal() else {}),
        **more,
    }
    print_rows(list(columns), zip(*columns.values(), strict=True))
    score = "" if community.score is None else f" score {community.score:.3g},"
    note(
        f"{len(community):,} node{'s' * (len(community) != 1)}, stop: {community.stop},{score}"
        f" strength {community.strength:.4g},"
        f" {community.visited:,} visited in {1000 * community.seconds:,.1f} ms",
        "community",
    )


def _print_reasons(reasons: "Explanation", more: dict[str, list[Any]]) -> None:
    members = [
        member | {key: values[place] for key, values in more.items()}
        for place, member in enumerate(reasons.members)
    ]
    if on_terminal():
        for title, nodes in (("Members", members), ("Nearest outsiders", reasons.outsiders)):
            print_text(f"{title}:" if nodes else f"{title}: none")
            print_records(({**node, "share": round(node["share"], 2)} for node in nodes), False)
    else:  # rows of one width
        keys = "node", *_TIES, *more, "reason"
        for node in members + reasons.outsiders:
            print_line("" if node.get(key) is None else node[key] for key in keys)
    note(reasons.stop, "stop")


def _print_levels(levels: "list[Community]") -> None:
    rows, before = [], 0
    for level, community in enumerate(levels, 1):
        added = community.nodes[before:]
        shown = ", ".join(map(str, added[:_SHOWN_MEMBERS])) + ", ..." * (
            len(added) > _SHOWN_MEMBERS
        )
        score = None if community.score is None else round(community.score, 3)
        rows.append((level, before := len(community), score, shown))
    print_rows(("level", "size", "score", "adds"), rows)
    note(f"stop: {levels[-1].stop}; to list every member, use --json or a pipe")


def _note_if_early(community: "Community") -> None:
    if not community.complete:
        note(f"the search from {community.nodes[0]} ended early, with stop: {community.stop}")
