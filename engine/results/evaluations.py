"""The result of `evaluate`: each search's scores, their means, and differences between methods."""

from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from coterie.display import Tabular, data_frame
from coterie.results.row_list import RowList
from coterie.storage.runtime.types import Array, Name

_RESAMPLES, _DRAWN_AT_ONCE = 2000, 1 << 20


class Trial(NamedTuple):
    """One method on one query. If it has raised an `error`, it has no scores."""

    method: str
    query: Name | list[Name]
    precision: float | None = None
    recall: float | None = None
    f1: float | None = None
    size: int | None = None
    visited: int | None = None
    strength: float | None = None
    seconds: float | None = None
    timed_out: bool | None = None
    error: str | None = None


class Difference(NamedTuple):
    """How much higher the F1 of `method` is than that of `other`, on the queries both answered."""

    method: str
    other: str
    queries: int
    f1: float | None
    f1_low: float | None
    f1_high: float | None
    wins: int
    losses: int


class Evaluation(dict[str, dict[str, Any]], Tabular):
    """A dictionary from each method's name to its means, with the tables behind them."""

    def __init__(self, trials: dict[str, list[Trial]]) -> None:
        super().__init__({name: _summary(own) for name, own in trials.items()})
        self.rows = RowList(Trial._fields, (trial for own in trials.values() for trial in own))
        pairs = combinations(trials.values(), 2)
        self.differences = RowList(Difference._fields, (_difference(*pair) for pair in pairs))

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each method."""
        return data_frame(self._table())

    def _table(self) -> dict[str, Any]:
        keys = next(iter(self.values()), ())
        return {"method": list(self)} | {key: [own[key] for own in self.values()] for key in keys}


def _summary(trials: list[Trial]) -> dict[str, Any]:
    answered = [trial for trial in trials if trial.error is None]

    def of(field: str, statistic: Callable[[Array], Any] = np.mean) -> float | None:
        values = [getattr(trial, field) for trial in answered]
        return float(statistic(np.array(values, float))) if values and None not in values else None

    low, high = _interval(np.array([trial.f1 for trial in answered]))
    return {
        "queries": len(answered),
        **{field: of(field) for field in ("precision", "recall", "f1")},
        "f1_std": of("f1", np.std),
        **{field: of(field) for field in ("size", "visited", "strength")},
        "seconds": of("seconds", np.median),
        "timed_out": of("timed_out"),
        "f1_low": low,
        "f1_high": high,
        "failed": len(trials) - len(answered),
    }


def _difference(own: list[Trial], others: list[Trial]) -> Difference:
    pairs = ((one.f1, other.f1) for one, other in zip(own, others, strict=True))
    leads = np.array([one - other for one, other in pairs if not (one is None or other is None)])
    mean = float(leads.mean()) if len(leads) else None
    counts = int((leads > 0).sum()), int((leads < 0).sum())
    return Difference(own[0].method, others[0].method, len(leads), mean, *_interval(leads), *counts)


def _interval(values: Array) -> tuple[float | None, float | None]:
    """A 95% interval for their mean, by the percentile bootstrap. F1 scores are far from normal."""
    if (count := len(values)) < 2:
        return None, None
    rng, step, ordered = np.random.default_rng(0), max(1, _DRAWN_AT_ONCE // count), np.sort(values)
    means = [
        ordered[rng.integers(count, size=(min(step, _RESAMPLES - done), count))].mean(1)
        for done in range(0, _RESAMPLES, step)
    ]
    low, high = np.quantile(np.concatenate(means), [0.025, 0.975]).tolist()
    return low, high
