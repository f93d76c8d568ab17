"""Validating the options of a search, and collecting them in a `Plan`."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from coterie.algorithms.local.auto.scale import Scale
from coterie.algorithms.local.rule import DEFAULT_METHOD, METHODS, Rule, Settings, check_size
from coterie.graphs.graph import Graph, opened, warn_once
from coterie.graphs.nodes import attribute_of, several
from coterie.results.calibrations import Calibration, as_calibration
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.checks import check_choice, check_number, checked_options
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import parse_memory
from coterie.storage.runtime.wording import option

CAUTIOUS_AFFINITY = 0.25  # the weight of attributes where no examples show that they help
_DECLARED = {name: method.options for name, method in METHODS.items()}


class Plan(NamedTuple):
    method: str
    rule: Rule
    timeout: float | None
    memory: int | None
    weighted: bool  # as the user has asked; the method may not use weights
    levels: bool = False
    scale: Scale | None = None  # from a calibration

    def limited_to(self, size: int) -> "Plan":
        if (settings := self.rule.settings).max_size <= size:
            return self
        return self._replace(rule=self.rule._replace(settings=settings._replace(max_size=size)))


def plan_for(
    graph: Graph,
    method: object,
    *options: object,
    calibration: object = None,
    attributes: object = None,
    **chosen: object,
) -> Plan:
    """Validate the options with `_checked_plan`, and warn once about any that have no effect."""
    if calibration is not None or attributes is not None:
        plan = plan_for(graph, method, *options, **chosen)
        return _guided(opened(graph), plan, calibration, attributes, chosen)
    try:
        plan = _checked_plan(method, *options, **chosen)
    except TypeError:  # an option cannot be hashed, and the checks will name it
        plan = _checked_plan.__wrapped__(method, *options, **chosen)
    fast = opened(graph)
    if plan.rule.weights:
        if fast.has_old_index and plan.method == DEFAULT_METHOD:
            warn_once(
                graph,
                f"the index of {fast.label} is from an earlier release, and does not speed up"
                f" {plan.method}; run `coterie index` on it",
            )
    elif plan.weighted:
        note_ignored_weights(graph, plan.method)
    return plan


def _guided(
    graph: FastGraph, plan: Plan, calibration: object, attributes: object, chosen: dict[str, object]
) -> Plan:
    if plan.method != DEFAULT_METHOD:
        name = "attributes" if calibration is None else "calibration"
        raise InputError(
            f"method {plan.method!r} takes no {option(name)}; leave that out, or use auto"
        )
    names, weight = (
        () if attributes is None else attribute_names(graph, attributes),
        CAUTIOUS_AFFINITY,
    )
    if calibration is not None:
        plan = _calibrated(plan, fit := as_calibration(calibration), chosen)
        if fit.attributes and names not in ((), fit.attributes):
            raise InputError(
                f"the calibration is for the attributes {list(fit.attributes)}; leave out"
                f" {option('attributes')}, or calibrate again with it"
            )
        if fit.attributes:
            names, weight = (
                attribute_names(graph, fit.attributes if fit.affinity else ()),
                fit.affinity,
            )
    return plan._replace(rule=plan.rule.with_affinity(names, weight))


def attribute_names(graph: FastGraph, given: object) -> tuple[str, ...]:
    names = several(given)
    for name in names:
        attribute_of(graph, name)
    return tuple(sorted(set(names)))


def _calibrated(plan: Plan, fit: Calibration, chosen: dict[str, object]) -> Plan:
    for name in ("size", "resolution"):
        if chosen.get(name) is not None:
            raise InputError(
                f"{option(name)} and {option('calibration')} both set the community's size; give"
                " one of them"
            )
    if fit._scale is not None:
        return plan._replace(scale=fit._scale)
    if fit.affinity:  # its weight was learnt at the default resolution
        return plan
    settings = plan.rule.settings._replace(resolution=float(fit))
    return plan._replace(rule=plan.rule._replace(settings=settings))


def note_ignored_weights(graph: Graph, method: str) -> None:
    if opened(graph).has_weights:
        warn_once(
            graph,
            f"method {method!r} ignores the weights of {opened(graph).label}; search with the"
            f" method auto to use them, or pass {option('weighted', False)} to silence this"
            " warning",
        )


@lru_cache(maxsize=64, typed=True)
def _checked_plan(
    method: Any,
    timeout: object,
    max_size: object,
    memory: object,
    weighted: object,
    **chosen: object,
) -> Plan:
    rule = rule_for(method, max_size, weighted=bool(weighted), **chosen)
    seconds = math.inf if timeout is None else check_number("timeout", timeout, 0)
    return Plan(
        method,
        rule,
        None if seconds == math.inf else seconds,
        None if memory is None else parse_memory(str(memory)),
        bool(weighted),
    )


def rule_for(name: object, max_size: object, *, weighted: bool = True, **chosen: object) -> Rule:
    """`chosen` are the method's options. One that is None takes its default."""
    method = METHODS[name := check_choice("method", name, METHODS)]
    options = checked_options(name, _DECLARED, chosen)
    if chosen.get("size") is not None and chosen.get("resolution") is not None:
        raise InputError("size and resolution both set the community's size; give one of them")
    if max_size is not None:
        options["max_size"] = check_size("max_size", max_size)
    settings = Settings(method.variant, **options)
    rule = Rule(method.steps, method.probabilities, method.weights and weighted, settings)
    return rule.up_to(settings.size) if settings.size else rule
