"""The local methods, what a search is asked to do, and how it ends. This compiles nothing."""

from collections import namedtuple
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from coterie.storage.runtime.checks import Option, check_count, check_number

Stop: TypeAlias = Literal["converged", "timeout", "max_size", "max_region", "memory", "interrupted"]

NO_LIMIT = 2**62
SIZE_PENALTY = 0.1  # what the score of `auto` loses for each unit of ln(size), at resolution 1
_LARGEST_REGION = 50_000  # at this size, the two bit matrices of `truss` take 600 MB


class Method(NamedTuple):
    steps: str  # its file in `methods/`
    options: Mapping[str, Option]  # its steps find them in `Settings`, typed like their defaults
    probabilities: bool = True  # whether it uses them
    weights: bool = False
    variant: int = 0  # tells apart the methods of one file
    sized_steps: str | None = None  # the file that takes over when a size is given

    @property
    def files(self) -> list[str]:
        return [self.steps, *filter(None, [self.sized_steps])]


def check_size(name: str, value: object, least: int = 1) -> int:
    return min(check_count(name, value, least), NO_LIMIT)


_threshold = partial(Option, check=check_number)
_warmup = partial(Option, check=partial(check_size, least=0))
_share = partial(Option, check=partial(check_number, low=1e-15, high=1))
_RESOLUTION = Option(1.0, partial(check_number, low=0, high=1000))
_SIZE = Option(0, check_size)  # exactly this many nodes; 0 leaves it to the method
_REGION = Option(1000, partial(check_count, most=_LARGEST_REGION))

DEFAULT_METHOD, _SIZED = "auto", "diffusion"
METHODS = {
    "auto": Method(
        "auto", {"resolution": _RESOLUTION, "size": _SIZE}, weights=True, sized_steps=_SIZED
    ),
    "siwo": Method(
        "siwo", {"threshold": _threshold(0.0), "warmup": _warmup(4)}, probabilities=False
    ),
    "usiwo": Method("siwo", {"threshold": _threshold(0.82), "warmup": _warmup(4)}, variant=1),
    "r": Method("boundary", {}, probabilities=False),
    "ur": Method("boundary", {}),
    "urk": Method("boundary", {"warmup": _warmup(3)}, variant=1),
    "pagerank": Method("pagerank", {"alpha": _share(0.1), "epsilon": _share(1e-4)}, weights=True),
    "truss": Method("truss", {"max_region": _REGION}, probabilities=False),
}

# The kernel's record has a field for every method's options. Those of other methods are zero.
_FIELDS = {"variant": 0, "max_size": NO_LIMIT, "affinity": 0.0} | {
    name: type(option.default)()
    for method in METHODS.values()
    for name, option in method.options.items()
}
if TYPE_CHECKING:
    Settings: TypeAlias = Any
else:
    Settings = namedtuple("Settings", _FIELDS, defaults=_FIELDS.values())


class Rule(NamedTuple):
    """A method, with the user's choices."""

    steps: str
    probabilities: bool
    weights: bool
    settings: Settings
    attributes: tuple[str, ...] = ()  # those whose affinity counts, by `settings.affinity`

    @property
    def diffuses(self) -> bool:
        return self.steps == _SIZED

    def with_affinity(self, attributes: tuple[str, ...], weight: float) -> "Rule":
        if not (attributes and weight):
            return self
        settings = self.settings._replace(affinity=weight)
        return self._replace(steps=_SIZED, settings=settings, attributes=attributes)

    def up_to(self, size: int) -> "Rule":
        """The rule that gives the first `size` nodes in the order of `auto`."""
        return self._replace(steps=_SIZED, settings=self.settings._replace(size=size))
