"""Changing a graph: its store is streamed into a new one, which takes its place."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from coterie.algorithms.local.similarity.building import IndexBuilder
from coterie.algorithms.local.similarity.repair import Repair
from coterie.algorithms.packing.building import packing
from coterie.arguments import budget_of
from coterie.editing.listed import ChangeReader
from coterie.graphs.graph import Graph, indices_of, opened
from coterie.graphs.moments import moment_in, timed_schema
from coterie.storage.editing.changes import edges_in, plan_update, removed_with_nodes
from coterie.storage.editing.edit import REPLACE, Edit, Edited
from coterie.storage.editing.nodes import NONE
from coterie.storage.editing.streaming import write_edit
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.sieve import Sieve
from coterie.storage.graph.verification import check_arrays
from coterie.storage.keeping import Builder, Manifest, Writer, graph_so_far, updating
from coterie.storage.reading.options import DUPLICATE_RULES, ReadOptions, check_options
from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, counted, log, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array, Integer, NameLike, PathLike
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import RECORD, WEIGHT
from coterie.storage.views.view import View
from coterie.tables.node_lists import listed_nodes


def update(
    graph: Graph,
    *,
    add: Any = None,
    remove: Any = None,
    add_nodes: Iterable[NameLike] | PathLike = (),
    remove_nodes: Iterable[NameLike] | PathLike = (),
    drop_before: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> Graph:
    """Add or remove edges, records and nodes, or change their values and attributes.

    Removals are applied before additions. A new store is written and then replaces the old one, so
    an interrupted update changes nothing. If the store has an index, it is kept up to date. A
    packed store is packed again. `Graph` objects that are already open, including the one that you
    pass in, continue to show the old graph, so use the one that is returned.

    If the graph was opened from a file that is not a store, that file is never changed. Pass
    `output` to keep the result.

    Args:
        graph: The graph to change.
        add: The edges to add, as a path, a data frame, a `Graph` or a list of tuples. They must
            have the same kinds of values (probability, weight) as the graph. Nodes that are new are
            added too. If the graph has times or kinds, these are records, which are added to the
            old ones. Their columns are found as at conversion, and in tuples they come last.
        remove: The edges to remove, in any of the same forms. Their values are ignored, and their
            nodes stay in the graph. In a directed graph, only the listed direction is removed.
        add_nodes: Nodes to add, even if they have no edges, as a list, a path or a data frame.
        remove_nodes: Nodes to remove with all their edges, in any of the same forms.
        drop_before: Records before this time are dropped. It takes the same forms as `since` in
            `Graph.view`. A span such as "30d" counts back from the latest record, old or new.
        output: A path for the changed graph. If it is given, the original store is left as it is.
            Arrays and attributes that you have added to the store are copied too.
        overwrite: Whether to replace `output` if it already exists.
        memory: The memory budget for edges, as a number of bytes or a string such as "2GiB". The
            default is 2 GiB, or half of the free memory if that is less.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).
        **options: How to parse `add` and `remove`. See `convert` for the list. Here `duplicates`
            also decides what happens when an added edge is already in the graph. Its default is
            "replace", which keeps the new values. A `node_table` adds attributes or changes them,
            and its empty cells change nothing.

    Returns:
        The changed graph. Its `last_update` counts the changes.

    Example:
        >>> graph = coterie.from_edges([(1, 2, 0.5), (2, 3, 0.25)])
        >>> graph = coterie.update(graph, add=[(3, 4, 1.0), (1, 2, 0.75)], remove=[(2, 3)])
        >>> list(graph.edges(values=True))
        [(1, 2, 0.75), (3, 4, 1.0)]
    """
    named_rule = options.get("duplicates")
    rule = named_rule or REPLACE
    check_choice("rule for duplicates", rule, (REPLACE, *DUPLICATE_RULES))
    options["duplicates"] = None if rule == REPLACE else rule
    check_options(options)
    report, budget = progress or no_progress, budget_of(memory, threads)
    if isinstance(opened(graph), View) and output is None:
        raise InputError(
            f"a view cannot be changed in place; pass {option('output')}, or update its graph"
        )
    with updating(opened(graph), output, overwrite, report) as (source, folder, finish):
        old = source.stored(report)
        if old.schema is not None:
            rule = _rule_for_records(old, named_rule, report)
        reader = ChangeReader(old, options, budget, report, folder)
        listed = partial(
            listed_nodes, old.names, must_exist=False, encoding=options.get("encoding")
        )
        coming, going = listed(add_nodes, "add_nodes"), listed(remove_nodes, "remove_nodes")
        changes = _Changes(old, reader, add, remove, coming, going, rule)
        if drop_before is not None:
            changes.drop_before(drop_before)
        build: Builder = partial(changes.write, budget, report)
        if source.is_packed:
            build = packing(build, source.label, source.has_index, budget, report)
        result = Graph(finish(build))
    _report(changes.counts, result._label)
    changes.warn_of_dropped()
    if not named_rule and rule == REPLACE:
        changes.warn_of_replaced_sums()
    return result


def _rule_for_records(old: StoredGraph, named: str | None, progress: Progress) -> str:
    """New records join the old ones, unless they are bare arcs, which replace them by default."""
    assert old.schema is not None
    # The new store gets new checksums, which must not vouch for damage in the old one.
    check_arrays(old, [n for n in old.manifest.lengths if n.startswith(RECORD)], progress)
    if named == REPLACE or not (named or old.has_details):
        return REPLACE
    return old.schema.duplicates


class _Changes:
    def __init__(
        self,
        old: StoredGraph,
        reader: ChangeReader,
        add: Any,
        remove: Any,
        add_nodes: Iterable[NameLike],
        remove_nodes: Iterable[NameLike],
        rule: str,
    ) -> None:
        found = indices_of(old.names, remove_nodes, "remove_nodes")
        self._gone: Array = np.unique(found[found >= 0])
        added, self._removed = reader.additions(add, add_nodes), reader.removals(remove)
        roles = _roles_after(old, added, rule)
        rule = rule if added is not None and added.num_edges else REPLACE
        self._edit = plan_update(old, added, self._removed, self._gone, roles, rule)
        self.counts = {"nodes_not_found": int((found < 0).sum())}

    def drop_before(self, given: object) -> None:
        schema, added = timed_schema(self._edit.old, "drop_before"), self._edit.newcomers
        span = schema.span + (added.schema.span if added and added.schema else [])
        since = moment_in(replace(schema, span=span), "drop_before", given)
        self._edit = self._edit._replace(sieve=Sieve(since=since))

    def write(self, budget: Budget, progress: Progress, writer: Writer) -> Manifest:
        old = self._edit.old
        edited = write_edit(self._edit, budget, progress, writer)
        if old.schema is None:
            self._count(edited)
        else:
            self._count_records(edited, graph_so_far(writer, edited.manifest, old.label))
        if old.has_index:
            _keep_index(self._edit, edited, writer, budget, progress)
        return edited.as_update(old, self.counts)

    def warn_of_dropped(self) -> None:
        """The reader drops some edges, and so they never meet the graph's old ones."""
        old, added = self._edit.old, self._edit.newcomers
        counts = {} if added is None else added.manifest.conversion
        reasons = {"zeros": "not above 0", "below_minimum": "below the minimum"}
        for kind, reason in reasons.items():
            if counts.get(kind) and old.num_edges:
                log.warning(
                    "%s a value that is %s, and so changed nothing; if %s already has such an edge,"
                    " the old edge stays with its old value, unless you list it in"
                    f" {option('remove')}",
                    counted(counts[kind], "edge to add has", "edges to add have"),
                    reason,
                    old.label,
                )

    def warn_of_replaced_sums(self) -> None:
        old = self._edit.old
        replaced = self.counts["edges_changed"] + self.counts["edges_unchanged"]
        is_summed = old.manifest.was_summed
        if replaced and is_summed is not False:
            log.warning(
                "%s %s made by summing, but this update has replaced the value of %s; pass"
                f" {option('duplicates', 'sum')} to add to old values, or"
                f" {option('duplicates', 'replace')} to replace them without this warning",
                old.label,
                "was" if is_summed else "may have been",
                counted(replaced, "edge"),
            )

    def _count_records(self, edited: Edited, new: StoredGraph) -> None:
        """An edge that has gained a record counts as changed."""
        old, added = self._edit.old, self._edit.newcomers
        repeated = edges_in(added, new, old)
        counts = [edges_in(added, new) - repeated, repeated, edges_in(self._removed, old), repeated]
        self._count(edited._replace(counts=counts))
        before, more, after = (g.schema.count if g and g.schema else 0 for g in (old, added, new))
        self.counts |= {"records_added": more, "records_removed": before + more - after}

    def _count(self, edited: Edited) -> None:
        old, (added, repeated, matched, changed) = self._edit.old, edited.counts
        listed = 0 if self._removed is None else self._removed.num_edges
        if self._removed is not None and old.schema is None:
            listed -= removed_with_nodes(old, self._removed, self._gone)
        self.counts = {
            "edges_added": added,
            "edges_removed": old.num_edges + added - edited.manifest.num_edges,
            "edges_changed": changed,
            "edges_unchanged": repeated - changed,
            "edges_not_found": listed - matched,
            "nodes_added": int((self._edit.nodes.sources == NONE).sum()),
            "nodes_removed": len(self._gone),
            **self.counts,
        }


def _roles_after(old: StoredGraph, added: StoredGraph | None, rule: str) -> tuple[str, ...]:
    if added is None or not added.num_edges or added.roles == old.roles:
        return old.roles
    is_empty = not (old.schema.count if old.schema else old.num_edges)
    if is_empty or (rule == "sum" and not old.roles and added.roles == (WEIGHT,)):
        return added.roles  # under sum, an edge without a weight counts once
    has, wanted = (" and a ".join(each.roles) or "no value" for each in (added, old))
    raise InputError(
        f"the edges in {added.label} have {'a ' * bool(added.roles)}{has}, but those in"
        f" {old.label} have {'a ' * bool(old.roles)}{wanted}; give the new edges the same kinds of"
        " values, or say which columns hold them"
    )


def _keep_index(
    edit: Edit, edited: Edited, writer: Writer, budget: Budget, progress: Progress
) -> None:
    old, new = edit.old, graph_so_far(writer, edited.manifest, edit.old.label)
    repair = Repair(old, new, edit.nodes.sources, edited.changed, budget)
    can_repair = repair.pays and old.roles == new.roles and not old.has_old_index
    if not can_repair:
        log.info(
            "the index of %s is rebuilt from scratch, because little of it could be reused",
            old.label,
        )
    IndexBuilder(new, writer, budget, progress, repair if can_repair else None).write_all()


def _report(counts: dict[str, int], label: str) -> None:
    log.info(
        "%s: %s edges added, %s removed and %s changed; %s nodes added and %s removed",
        label,
        *(f"{counts[f'edges_{what}']:,}" for what in ("added", "removed", "changed")),
        *(f"{counts[f'nodes_{what}']:,}" for what in ("added", "removed")),
    )
    for kind in ("edges", "nodes"):
        if missing := counts[f"{kind}_not_found"]:
            log.warning("%s of the %s to remove were not in the graph", f"{missing:,}", kind)
