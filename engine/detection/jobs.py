"""Each method of detection: the options that it takes, and the work that it does."""

import math
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.core.components import connected_components, point_at_roots
from coterie.algorithms.core.groups import Groups
from coterie.algorithms.core.passes import Crew, default_role
from coterie.algorithms.detection.centers import BYTES_PER_LABEL, Centers
from coterie.algorithms.detection.dbclpg import dbclpg
from coterie.algorithms.detection.expected_moves import ExpectedMoves
from coterie.algorithms.detection.fitting import Fitter
from coterie.algorithms.detection.hierarchy import Hierarchy
from coterie.algorithms.detection.moving.multilevel import Multilevel, Steering
from coterie.algorithms.detection.moving.objective import objective_for
from coterie.algorithms.detection.pivots import RepeatedSearch, pkwik
from coterie.algorithms.detection.scan import Criteria, scan
from coterie.algorithms.local.rule import METHODS as SEARCHES
from coterie.algorithms.scoring.direction import Flows
from coterie.algorithms.scoring.inner import weighted_degrees
from coterie.algorithms.uncertainty.worlds import Worlds
from coterie.local.plans import rule_for
from coterie.storage.graph.fastgraph import InStore
from coterie.storage.graph.weighted import InBatches, Numbered, Weighted
from coterie.storage.runtime.checks import (
    Option,
    check_choice,
    check_count,
    check_number,
    checked_options,
)
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.resources import MIB
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option

HIGHEST_RESOLUTION = 1e12
_FEWEST_WORLDS = 10
_STRATEGIES = ("iterate", "maximize")


class Task(NamedTuple):
    graph: InStore
    method: str
    seed: int
    weighted: bool
    settings: SimpleNamespace  # the checked options that the method declares
    steering: Steering
    crew: Crew
    is_chosen: Array | None = None  # for `split`: the nodes of the communities that it names


class Job(NamedTuple):
    run: Callable[[], object]
    groups: Callable[[], Groups]  # the result so far
    facts: Callable[[Groups], dict[str, Any]] = lambda _: {}  # attributes of the partition


def settings_for(method: str, **given: object) -> SimpleNamespace:
    """Check the options of a method. One that the user did not give is None."""
    declared = {name: options for name, (_, options) in METHODS.items()}
    method = check_choice("method", method, METHODS)
    return SimpleNamespace(**checked_options(method, declared, given))


def resolution_of(settings: SimpleNamespace) -> float:
    return 1.0 if settings.resolution is None else float(settings.resolution)


def iterations_of(method: str, given: int | None, is_warm: bool = False) -> int | None:
    """Return the number of iterations, or None to let the optimiser decide."""
    if given is not None:
        return given
    return {"leiden": None, "cpm": None, "louvain": 1}.get(method, None if is_warm else 2)


def _searching(task: Task) -> Job:
    settings, count = task.settings, len(task.graph.names)
    own = {name: getattr(settings, name) for name in SEARCHES[task.method].options}
    rule = rule_for(task.method, settings.max_size, **own)
    search = RepeatedSearch(task.graph.stored(), rule, bool(settings.overlapping), task.crew)
    return Job(lambda: search.run(task.seed), lambda: Groups.of(*search.memberships(), count))


def _chances(task: Task) -> Weighted:
    return task.graph.stored().weighted("probability" if task.weighted else None)


def _pivoting(task: Task) -> Job:
    rows, labels = _chances(task), np.arange(len(task.graph.names))
    return Job(lambda: pkwik(rows, task.seed, labels, task.crew), lambda: Groups.of_labels(labels))


def _growing(task: Task) -> Job:
    rows, labels = _chances(task), np.arange(len(task.graph.names))
    threshold = task.settings.threshold
    return Job(lambda: dbclpg(rows, threshold, labels, task.crew), lambda: Groups.of_labels(labels))


def _scanning(task: Task) -> Job:
    rows, settings = _chances(task), task.settings
    criteria = Criteria(settings.epsilon, settings.eta, min(settings.mu, 2**32 - 1))
    parents = np.arange(rows.num_nodes, dtype=np.uint32)

    def groups() -> Groups:
        point_at_roots(parents)
        return Groups.of_labels(parents)

    return Job(lambda: scan(rows, criteria, parents, task.crew), groups)


def _centering(task: Task) -> Job:
    rows, names, crew = _chances(task), task.graph.names, task.crew
    if (clusters := task.settings.clusters) is None:
        raise InputError(
            f"method {task.method!r} needs the number of clusters; pass {option('clusters')}"
        )
    components = connected_components(rows, crew)
    least = int(np.count_nonzero(components == np.arange(len(names))))
    if len(names) and not least <= clusters <= len(names):
        raise InputError(
            f"{option('clusters', clusters)} is not valid; give from {least:,} (the number of"
            f" connected components) to {len(names):,} (the number of nodes)"
        )
    samples = _worlds_that_fit(task, bool(len(rows.weights)))
    centers, worlds = Centers(components, samples, crew), Worlds(rows, task.seed, crew)

    def facts(groups: Groups) -> dict[str, Any]:
        nodes, chances = np.empty(len(groups.sizes), np.int64), centers.reach / samples
        nodes[groups.labels] = centers.labels
        return {
            "centers": names.take(nodes),
            "min_connection": float(chances.min(initial=1)),
            "mean_connection": float(chances.mean()) if len(chances) else 1.0,
            "samples": samples,
        }

    run = partial(centers.run, worlds, min(clusters, len(names)), for_least=task.method == "mcp")
    return Job(run, lambda: Groups.of_labels(centers.labels), facts)


def _worlds_that_fit(task: Task, is_uncertain: bool) -> int:
    wanted: int = task.settings.samples
    if not is_uncertain:
        log.warning(
            "%s has no probabilities, so %s can only separate its connected components; use"
            " leiden instead",
            task.graph.label,
            task.method,
        )
        return 1
    size = BYTES_PER_LABEL * max(1, len(task.graph.names))
    fitting = task.crew.budget.memory // size
    if fitting < min(wanted, _FEWEST_WORLDS):
        needed = -(-min(wanted, _FEWEST_WORLDS) * size // MIB)
        raise InputError(
            f"the memory budget has room for only {fitting} random samples of the graph, which is"
            f" too few; raise memory to at least {needed}MiB"
        )
    if fitting < wanted:
        log.warning(
            "the memory budget has room for only %d of the %d random samples of the graph; raise"
            " memory for better estimates",
            fitting,
            wanted,
        )
    return min(wanted, fitting)


def _engine(task: Task, own: Numbered[InBatches]) -> Multilevel:
    """One whose nodes are those of `own`, so its labels need `own.by_index`."""
    initial, pinned = task.steering.initial, task.steering.pinned
    initial = None if initial is None else own.by_number(initial)
    steering = task.steering._replace(initial=initial, pinned=own.by_number(pinned))
    degrees = weighted_degrees(own.rows, task.crew)
    return Multilevel(own.rows, degrees, task.seed, task.crew, steering, own.numbers is not None)


def _splitting(task: Task, is_chosen: Array) -> Job:
    labels, settings = task.steering.initial, task.settings
    assert labels is not None
    flows = Flows.of(task.graph, default_role(task.graph, task.weighted))
    refines, iterations = task.method == "leiden", iterations_of(task.method, settings.iterations)
    hierarchy = Hierarchy(resolution_of(settings), refines, iterations, task.seed, task.crew)
    return Job(
        lambda: hierarchy.split(flows, labels, is_chosen, task.steering._replace(initial=None)),
        lambda: Groups.of_labels(hierarchy.levels(len(labels))[-1]),
    )


def _moving(task: Task) -> Job:
    if task.is_chosen is not None:
        return _splitting(task, task.is_chosen)
    role, given = default_role(task.graph, task.weighted), task.settings.resolution
    flows = Flows.of(task.graph, role) if task.graph.is_directed and task.method != "cpm" else None
    own = task.graph.numbered(role) if flows is None else Numbered(flows.both)
    engine, resolution = _engine(task, own), resolution_of(task.settings)
    skew = None if flows is None else flows.skews(engine.degrees, task.crew)
    # Without a resolution, the constant Potts model takes the graph's density, as PPM does at 1.
    model = "modularity" if task.method != "cpm" else "ppm" if given is None else "cpm"
    objective = objective_for(model, resolution, own.rows.num_nodes, engine.total_weight)
    iterations = iterations_of(task.method, task.settings.iterations)
    return Job(
        lambda: engine.run(
            objective, refines=task.method != "louvain", iterations=iterations, skew=skew
        ),
        lambda: Groups.of_labels(own.by_index(engine.labels())),
        lambda _: {"parameter": objective.rate} if task.method == "cpm" else {},
    )


def _moving_in_expectation(task: Task) -> Job:
    rows = _chances(task)
    engine, moves = _engine(task, Numbered(rows)), ExpectedMoves(rows, task.crew)
    objective = objective_for("modularity", 1.0, rows.num_nodes, engine.total_weight)
    iterations = iterations_of(task.method, task.settings.iterations)
    run = partial(engine.run, refines=True, iterations=iterations)
    return Job(
        lambda: moves.run(run(objective), run),
        lambda: Groups.of_labels(engine.labels() if moves.labels is None else moves.labels),
    )


def _fitting(task: Task) -> Job:
    own = task.graph.numbered(default_role(task.graph, task.weighted))
    engine, settings, parameter = _engine(task, own), task.settings, task.settings.parameter
    iterations = iterations_of(task.method, settings.iterations, settings.initial is not None)
    fitter = Fitter(task.method, own.rows, engine, iterations, task.crew)
    strategies = {"iterate": fitter.iterate, "maximize": fitter.maximize}
    strategy = settings.strategy or "iterate"

    def run() -> None:
        fixed = parameter is not None and settings.strategy is None
        fitter.best = fitter.at(float(parameter or 0)) if fixed else strategies[strategy](parameter)

    return Job(
        run,
        lambda: Groups.of_labels(
            own.by_index(fitter.best.labels if fitter.best else engine.labels())
        ),
        lambda _: fitter.best.fit._asdict() if fitter.best else {},
    )


def _number(default: float | None, low: float, high: float = math.inf) -> Option:
    return Option(default, partial(check_number, low=low, high=high))


_COUNT, _RESOLUTION = Option(None, check_count), _number(None, 0, HIGHEST_RESOLUTION)
_WEIGHTED = {"weighted": Option(True)}
_LIMITED = _WEIGHTED | {"max_size": _COUNT}
_MOVING = _LIMITED | {"iterations": _COUNT, "initial": Option(None), "fixed": Option(None)}
_RESOLVING = _MOVING | {"resolution": _RESOLUTION, "min_size": _COUNT}
_FITTING = _MOVING | {"strategy": Option(None, partial(check_choice, choices=_STRATEGIES))}
_SEARCHING = _LIMITED | {"overlapping": Option(False)}
_SCANNING = {
    "epsilon": _number(0.25, 1e-6, 1),
    "eta": _number(0.5, 1e-6, 1),
    "mu": Option(3, check_count),
}
_CENTERING = {"clusters": _COUNT, "samples": Option(1000, check_count)}

METHODS: dict[str, tuple[Callable[[Task], Job], dict[str, Option]]] = {
    **dict.fromkeys(("leiden", "louvain"), (_moving, _RESOLVING | {"split": Option(None)})),
    "cpm": (_moving, _RESOLVING),
    **dict.fromkeys(("ppm", "dcppm"), (_fitting, _FITTING | {"parameter": _RESOLUTION})),
    **dict.fromkeys(("ilfr", "ilfrs"), (_fitting, _FITTING | {"parameter": _number(None, 0, 1)})),
    "expected_modularity": (_moving_in_expectation, {"iterations": _COUNT}),
    **{name: (_searching, {**_SEARCHING, **SEARCHES[name].options}) for name in ("siwo", "usiwo")},
    "pkwik": (_pivoting, _WEIGHTED),
    "dbclpg": (_growing, _WEIGHTED | {"threshold": _number(0.5, 0)}),
    "scan": (_scanning, _WEIGHTED | _SCANNING),
    **dict.fromkeys(("mcp", "acp"), (_centering, _CENTERING)),
}
