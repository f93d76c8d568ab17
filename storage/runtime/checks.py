"""Checks of the arguments that users pass."""

import math
import numbers
from collections.abc import Collection, Mapping

from coterie.storage.runtime.errors import InputError, KeywordError


def check_count(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name}={value!r} is not valid; give a whole number of {least} or more")
    return int(value)


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    if (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and low <= float(value) <= high
    ):
        return float(value)
    limits = f" from {low:g} to {high:g}" if high < math.inf else f" of {low:g} or more"
    raise InputError(f"{name}={value!r} is not valid; give a number{limits * (low > -math.inf)}")


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"there is no {name} {value!r}; choose from {', '.join(choices)}")


def check_keywords(given: Mapping[str, object], known: type) -> None:
    """Raise for a keyword that the TypedDict `known` does not declare."""
    for name in sorted(given.keys() - known.__annotations__.keys()):
        choices = ", ".join(known.__annotations__)
        raise KeywordError(f"unexpected keyword argument {name!r}; the options are {choices}")
