"""How the values of an edge that is listed more than once become one value.

Sums are taken in whole multiples of a tiny share of the largest term. Unlike a sum of floats,
that does not depend on the order of the lines.
"""

import numpy as np

from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import COLUMNS, PROBABILITY, WEIGHT

LARGEST, SUM, NOISY_OR = range(3)
_UNITS = 2.0**32


def column_rules(duplicates: str, roles: tuple[str, ...]) -> Array:
    """The rule for repeated edges in each column of values. By default it is the column's own.

    `sum` applies to the weights, or else to the only column, and `noisy-or` to the probabilities.
    """
    is_summed = [role in COLUMNS and COLUMNS[role].merge == "sum" for role in roles]
    rules = np.where(np.array(is_summed, bool), SUM, LARGEST)
    if duplicates == "sum":
        rules[roles.index(WEIGHT) if WEIGHT in roles else 0] = SUM
    elif duplicates == "noisy-or":
        rules[roles.index(PROBABILITY)] = NOISY_OR
    return rules


@kernel(inline=True)
def _term(value: float, rule: int) -> float:
    """What one copy of an edge adds to the sum.

    For noisy-or, the chance that no copy exists is a product, so its logarithm is summed.
    """
    return float(-np.log1p(-np.float64(value)) if rule == NOISY_OR else np.float64(value))


@kernel(inline=True)
def units_in(value: float, rule: int, largest: float) -> int:
    return int(i64(np.rint(_term(value, rule) / _term(largest, rule) * _UNITS)))


@kernel
def units_of(values: Array, column: int, rule: int, largest: float) -> int:
    units = 0
    if rule == SUM or (rule == NOISY_OR and largest < 1):
        for i in range(len(values)):
            units += units_in(values[i, column], rule, largest)
    return units


@kernel
def combined(units: int, rule: int, largest: float) -> float:
    if not units:
        return largest
    total = units / _UNITS * _term(largest, rule)
    return float(-np.expm1(-total) if rule == NOISY_OR else total)


@kernel(inline=True)
def merge_values(
    values: Array, first: int, last: int, rules: Array, merged: Array, at: int
) -> bool:
    """Combine the copies `values[first:last]` into `merged[:, at]`. Returns whether they differ."""
    differed = False
    for column in range(len(merged)):
        largest = np.float64(values[u64(first), column])
        for i in range(first + 1, last):
            differed |= values[i, column] != largest
            largest = max(largest, values[i, column])
        if last - first > 1:
            units = units_of(values[first:last], column, rules[column], float(largest))
            largest = np.float64(combined(units, rules[column], float(largest)))
        merged[column, u64(at)] = largest
    return differed
