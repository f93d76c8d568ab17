"""Finding a likelihood model's parameter with its partition (Prokhorenkova and Tikhonov 2019)."""

import math
from typing import NamedTuple

from coterie.algorithms.core.passes import Crew
from coterie.algorithms.detection.moving.multilevel import Multilevel
from coterie.algorithms.detection.moving.objective import objective_for
from coterie.algorithms.scoring.inner import totals_of
from coterie.algorithms.scoring.likelihood import Fit, fit_model
from coterie.storage.graph.weighted import InOrder
from coterie.storage.runtime.types import Array

_MOST_ITERATIONS = 50
_SAME_PARAMETER = 1e-4
_WIDEST_STEP, _NARROWEST_STEP = 1.0, 0.05  # in the logarithm of γ, or of the odds of μ
_FURTHEST = 20.0


class Trial(NamedTuple):
    fit: Fit
    labels: Array


class Fitter:
    """`best` is the likeliest partition so far, also after a run that was cut short."""

    def __init__(
        self, model: str, graph: InOrder, engine: Multilevel, iterations: int | None, crew: Crew
    ) -> None:
        self._model, self._graph, self._engine, self._crew = model, graph, engine, crew
        self._iterations, self._is_mixing = iterations, model.startswith("ilfr")
        self.best: Trial | None = None

    def at(self, parameter: float) -> Trial:
        engine = self._engine
        objective = objective_for(
            self._model, parameter, self._graph.num_nodes, engine.total_weight
        )
        labels = engine.run(objective, refines=True, iterations=self._iterations)
        trial = Trial(fit_model(self._model, totals_of(self._graph, labels, self._crew)), labels)
        if self.best is None or trial.fit.log_likelihood > self.best.fit.log_likelihood:
            self.best = trial
        return trial

    def iterate(self, parameter: float | None) -> Trial:
        """Algorithm 1: detect, and estimate the parameter from the result, until it repeats."""
        seen = [parameter if parameter is not None else 0.5 if self._is_mixing else 1.0]
        while True:
            trial = self.at(seen[-1])
            estimate = trial.fit.parameter
            again = any(math.isclose(estimate, each, rel_tol=_SAME_PARAMETER) for each in seen)
            if again or len(seen) == _MOST_ITERATIONS:
                return trial
            seen.append(estimate)

    def maximize(self, parameter: float | None) -> Trial:
        """Section 6.2: seek the parameter whose partition is likeliest, in shrinking steps."""
        self.iterate(parameter)
        assert self.best is not None
        estimate, step = (
            min(max(self.best.fit.parameter, 1e-9), 1 - 1e-9 if self._is_mixing else 1e9),
            _WIDEST_STEP,
        )
        centre = math.log(estimate / (1 - estimate) if self._is_mixing else estimate)
        while step >= _NARROWEST_STEP:
            for point in [centre + side * step for side in (-2, -1, 1, 2)]:
                odds = math.exp(max(-_FURTHEST, min(point, _FURTHEST)))
                if self.at(odds / (1 + odds) if self._is_mixing else odds) is self.best:
                    centre = point
            step /= 2
        return self.best
