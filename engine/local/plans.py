"""Validating the options of a search, and collecting them in a `Plan`."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from coterie.algorithms.local.rule import DEFAULT_METHOD, METHODS, NO_LIMIT, Rule, Settings
from coterie.graphs.graph import Graph, opened, warn_once
from coterie.storage.runtime.checks import check_choice, check_count, check_number
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import parse_memory

_MOST_RESOLUTION = 1000
_LEAST_SHARE = 1e-15
_LARGEST_REGION = 50_000  # at this size, the two bit matrices of `truss` take 600 MB


class Plan(NamedTuple):
    method: str
    rule: Rule
    timeout: float | None
    memory: int | None
    weighted: bool  # as the user has asked; the method may not use weights
    levels: bool = False


def plan_for(graph: Graph, method: object, *options: object, **chosen: object) -> Plan:
    """Validate the options with `_checked_plan`, and warn once about any that have no effect."""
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


def note_ignored_weights(graph: Graph, method: str) -> None:
    if opened(graph).has_weights:
        warn_once(
            graph,
            f"method {method!r} ignores the weights of {opened(graph).label}; search with the"
            " method auto to use them, or pass weighted=False (--no-weighted) to silence this"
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
    method = METHODS[check_choice("method", name, METHODS)]
    given = {option: value for option, value in chosen.items() if value is not None}
    for option in sorted(given.keys() - method.options.keys()):
        users = " or ".join(other for other, each in METHODS.items() if option in each.options)
        raise InputError(f"method {name!r} has no {option}; leave it out, or use {users}")
    if {"size", "resolution"} <= given.keys():
        raise InputError("size and resolution both set the community's size; give one of them")
    if max_size is not None:
        given["max_size"] = max_size
    options: dict[str, Any] = {option: _checked(option, value) for option, value in given.items()}
    settings = Settings(method.variant, **{**method.options, **options})
    return Rule(method.steps, method.probabilities, method.weights and weighted, settings)


def _checked(option: str, value: object) -> float:
    if option == "threshold":
        return check_number(option, value)
    if option == "resolution":
        return check_number(option, value, 0, _MOST_RESOLUTION)
    if option in ("alpha", "epsilon"):
        return check_number(option, value, _LEAST_SHARE, 1)
    if option == "max_region" and check_count(option, value) > _LARGEST_REGION:
        raise InputError(f"max_region={value} is not valid; give at most {_LARGEST_REGION:,}")
    return min(check_count(option, value, least=0 if option == "warmup" else 1), NO_LIMIT)
