"""What a local search is asked to do, and how it ends. Importing this compiles nothing."""

from typing import Literal, NamedTuple, TypeAlias

Stop: TypeAlias = Literal["converged", "timeout", "max_size", "memory", "interrupted"]

NO_LIMIT = 2**62


class Rule(NamedTuple):
    """An edge's strength is `scale · b + offset`, with `b = sup · (1/top(u) + 1/top(v))`."""

    uncertain: bool
    scale: float
    offset: float
    threshold: float
    warmup: int = 4
    max_size: int = NO_LIMIT


METHODS = {
    "siwo": Rule(uncertain=False, scale=1.0, offset=-1.0, threshold=0.0),
    "usiwo": Rule(uncertain=True, scale=0.5, offset=0.0, threshold=0.82),
}
