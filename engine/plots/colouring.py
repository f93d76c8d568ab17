"""The colours and shapes of a picture's marks, as the explorer has them.

The colours are those of Okabe and Ito (2008), and each category has a shape too. Numbers go from
light to dark. So neither needs colour vision, or a colour printer.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from coterie.plots.figures import matplotlib_part, short_number
from coterie.plots.scenes import label_of
from coterie.storage.writing.tables import as_text

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#f0e442")
_SHAPES = "os^DvpP"
_STEPS = 4  # of a scale of numbers, in the legend


class Look(NamedTuple):
    colour: Any
    shape: str = "o"


_OTHER, _MISSING = Look("#767676"), Look("#ffffff")
Key = list[tuple[Look, str]]  # entries of a legend


def category_look(place: int, has_shapes: bool = True) -> Look:
    count = len(_COLOURS)
    return Look(_COLOURS[place % count], _SHAPES[(place + place // count) % count * has_shapes])


def by_category(values: list[list[Any]], has_shapes: bool) -> tuple[list[Look], Key]:
    """Each mark has some values, of which the commonest counts. Rare categories share one look."""
    overall = Counter(value for some in values for value in some)
    own = [
        max(counts, key=lambda value: (counts[value], overall[value]), default=None)
        for counts in map(Counter, values)
    ]
    common = Counter(value for value in own if value is not None)
    shown = common.most_common(len(_COLOURS) * (1 + has_shapes))
    looks = {value: category_look(at, has_shapes) for at, (value, _) in enumerate(shown)}
    key = [(look, label_of(as_text(value))) for value, look in sorted(looks.items())]
    key += [(_OTHER, f"{len(common) - len(looks)} others")] * (len(common) > len(looks))
    key += [(_MISSING, "no value")] * (None in own)
    return [_MISSING if value is None else looks.get(value, _OTHER) for value in own], key


def by_order(values: list[list[Any]]) -> tuple[list[Look], Key]:
    """Each mark has some numbers or times, of which the median counts."""
    own = [sorted(some)[len(some) // 2] if some else None for some in values]
    known = sorted(value for value in own if value is not None)
    key = [(_MISSING, "no value")] * (None in own)
    if not known:
        return [_MISSING] * len(own), key
    ramp, low, high = matplotlib_part("").colormaps["cividis_r"], known[0], known[-1]

    def look(value: Any) -> Look:
        return (
            _MISSING
            if value is None
            else Look(ramp(1.0 * (high > low and (value - low) / (high - low))))
        )

    shown = dict.fromkeys(known[round(at)] for at in np.linspace(0, len(known) - 1, _STEPS))
    texts = (short_number(each) if isinstance(each, float) else as_text(each) for each in shown)
    return list(map(look, own)), [*zip(map(look, shown), texts, strict=True), *key]
