"""Checks of the arguments that users pass."""

import math
import numbers
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from coterie.storage.runtime.errors import InputError, KeywordError
from coterie.storage.runtime.wording import option


class Option(NamedTuple):
    """What a method declares about one of its options."""

    default: Any
    check: Callable[[str, Any], Any] = lambda name, value: value  # returns the value to use


def checked_options(
    method: str, declared: Mapping[str, Mapping[str, Option]], given: Mapping[str, object]
) -> dict[str, Any]:
    """The value of each option that `method` declares. One that is None takes its default."""
    own = declared[method]
    for name, value in given.items():
        if value is not None and name not in own:
            users = ", ".join(other for other, options in declared.items() if name in options)
            shown = option(name, value if isinstance(value, bool) else ...)
            raise InputError(
                f"method {method!r} does not take {shown}; leave it out, or use {users}"
            )
    return {
        name: default if given.get(name) is None else check(name, given[name])
        for name, (default, check) in own.items()
    }


def invalid(name: str, value: object, wanted: str) -> InputError:
    """`name` is an option, or else a part of one, such as `seeds[3]`."""
    given = option(name, value) if name.isidentifier() else f"{name}={value!r}"
    return InputError(f"{given} is not valid; give {wanted}")


def check_count(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise invalid(name, value, f"a whole number of {least} or more")
    if int(value) > most:
        raise invalid(name, int(value), f"at most {most:,}")
    return int(value)


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    if (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and low <= float(value) <= high
    ):
        return float(value)
    limits = f" from {low:g} to {high:g}" if high < math.inf else f" of {low:g} or more"
    raise invalid(name, value, f"a number{limits * (low > -math.inf)}")


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"there is no {name} {value!r}; choose from {', '.join(choices)}")


def check_keywords(given: Mapping[str, object], known: type) -> None:
    """Raise for a keyword that the TypedDict `known` does not declare."""
    for name in sorted(given.keys() - known.__annotations__.keys()):
        choices = ", ".join(known.__annotations__)
        raise KeywordError(f"unexpected keyword argument {name!r}; the options are {choices}")
