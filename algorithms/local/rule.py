"""What a local search is asked to do, and how it ends. Importing this compiles nothing."""

from typing import Literal, NamedTuple, TypeAlias

Stop: TypeAlias = Literal["converged", "timeout", "max_size", "memory", "interrupted"]

NO_LIMIT = 2**62
SIWO, SWEEP, BOUNDARY = range(3)  # the families of methods, each with a module of its own


class Rule(NamedTuple):
    family: int
    uncertain: bool
    # For SIWO, an edge's strength is `scale · sup · (1/top(u) + 1/top(v)) + offset`.
    scale: float = 0.0
    offset: float = 0.0
    threshold: float = 0.0
    warmup: int = 0
    uses_closeness: bool = False  # Zhang's K
    max_size: int = NO_LIMIT


DEFAULT_METHOD = "auto"
METHODS = {
    "auto": Rule(SWEEP, uncertain=True),
    "siwo": Rule(SIWO, uncertain=False, scale=1.0, offset=-1.0, warmup=4),
    "usiwo": Rule(SIWO, uncertain=True, scale=0.5, threshold=0.82, warmup=4),
    "r": Rule(BOUNDARY, uncertain=False),
    "ur": Rule(BOUNDARY, uncertain=True),
    "urk": Rule(BOUNDARY, uncertain=True, warmup=3, uses_closeness=True),
}
