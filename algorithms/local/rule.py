"""The local methods, what a search is asked to do, and how it ends. This compiles nothing."""

from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

Stop: TypeAlias = Literal["converged", "timeout", "max_size", "max_region", "memory", "interrupted"]

NO_LIMIT = 2**62


class Method(NamedTuple):
    steps: str  # its file in `methods/`
    options: Mapping[str, float]  # the `Settings` that a user may choose, with their defaults
    probabilities: bool = True  # whether it uses them
    weights: bool = False
    variant: int = 0  # tells apart the methods of one file


DEFAULT_METHOD = "auto"
METHODS = {
    "auto": Method("auto", {"resolution": 1.0, "size": 0}, weights=True),
    "siwo": Method("siwo", {"threshold": 0.0, "warmup": 4}, probabilities=False),
    "usiwo": Method("siwo", {"threshold": 0.82, "warmup": 4}, variant=1),
    "r": Method("boundary", {}, probabilities=False),
    "ur": Method("boundary", {}),
    "urk": Method("boundary", {"warmup": 3}, variant=1),
    "pagerank": Method("pagerank", {"alpha": 0.1, "epsilon": 1e-4}, weights=True),
    "truss": Method("truss", {"max_region": 1000}, probabilities=False),
}


class Settings(NamedTuple):
    """The options that the search kernel receives."""

    variant: int = 0
    max_size: int = NO_LIMIT
    threshold: float = 0.0
    warmup: int = 0
    resolution: float = 1.0
    size: int = 0  # exactly this many nodes; 0 leaves it to the method
    alpha: float = 1.0
    epsilon: float = 1.0
    max_region: int = 1


class Rule(NamedTuple):
    """A method, with the user's choices."""

    steps: str
    probabilities: bool
    weights: bool
    settings: Settings
