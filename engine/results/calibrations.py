"""What `calibrate` has learnt, and the file that keeps it."""

import json
import math
import os
from pathlib import Path
from typing import Any, Self

from coterie.algorithms.local.auto.scale import Scale
from coterie.algorithms.local.rule import NO_LIMIT
from coterie.storage.reading.text.compression import split_suffix
from coterie.storage.runtime.checks import invalid
from coterie.storage.runtime.errors import InputError, explain_os_errors
from coterie.storage.runtime.types import PathLike
from coterie.storage.writing.text_file import text_output

_FORMAT, _VERSION = "coterie calibration", 1
_MOST_BYTES = 1 << 16
_FIGURES = ("resolution", "f1_before", "f1_after", "examples")
_LIMITS = {
    "resolution": (0, 1000),
    "f1_before": (0, 1),
    "f1_after": (0, 1),
    "examples": (0, NO_LIMIT),
    "typical": (1, NO_LIMIT),
    "affinity": (0, 100),
    "penalty": (0, 100),
    "firmness": (0, 100),
    "reach": (1, NO_LIMIT),
}


class Calibration(float):
    """The result of `calibrate`. Pass it to a search as `calibration`.

    It is also a float: the resolution that fits the examples best. Passed as `resolution`, only
    that number is used, which cannot reach large communities.

    Attributes:
        f1_before: The mean F1 score of the default search, from nodes of the examples.
        f1_after: The mean F1 score when each example is searched with what the other examples
            teach. If it is below `f1_before`, the calibration is the default search.
        examples: The number of examples that were used.
        attributes: The attributes that were tried.
        affinity: The weight that they get. It is 0 if they did not help.
    """

    f1_before: float
    f1_after: float
    examples: int
    attributes: tuple[str, ...] = ()
    affinity: float = 0.0
    _scale: Scale | None

    def __new__(
        cls,
        resolution: float,
        f1_before: float = 0.0,
        f1_after: float = 0.0,
        examples: int = 0,
        _scale: Scale | None = None,
    ) -> Self:
        self = super().__new__(cls, resolution)
        self.f1_before, self.f1_after, self.examples = f1_before, f1_after, examples
        self._scale = _scale
        return self

    @property
    def size(self) -> int | None:
        """The size that searches are drawn towards, or None if a resolution alone fits better."""
        return None if self._scale is None else round(self._scale.typical)

    def save(self, output: PathLike, *, overwrite: bool = False) -> None:
        """Save the calibration as a small JSON file, whose path a search takes as `calibration`.

        Args:
            output: The path of the file.
            overwrite: Whether to replace `output` if it already exists.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
            >>> coterie.calibrate(graph, [{1, 2, 3}, {4, 5, 6}]).save("fit.json")
            >>> coterie.search(graph, 1, calibration="fit.json").nodes
            [1, 2, 3]
        """
        document = {
            "format": _FORMAT,
            "version": _VERSION,
            "resolution": float(self),
            "scale": self._scale and self._scale._asdict(),
            **{key: getattr(self, key) for key in _FIGURES[1:]},
            **(
                {"attributes": self.attributes, "affinity": self.affinity}
                if self.attributes
                else {}
            ),
        }
        with text_output(output, overwrite=overwrite) as file:
            file.write(json.dumps(document, indent=2).encode() + b"\n")


def as_calibration(given: object) -> Calibration:
    if isinstance(given, Calibration):
        return given
    if not isinstance(given, str | os.PathLike):
        raise invalid("calibration", given, "the result of calibrate, or the path of a saved one")
    document = _document_in(Path(given))

    def number(holder: object, key: str) -> Any:
        value: Any = holder.get(key) if isinstance(holder, dict) else None
        low, high = _LIMITS[key]
        if type(value) not in (int, float) or not low <= value <= high:
            raise InputError(f"{given} has no valid number for {key!r}; calibrate again")
        return math.floor(value) if key in ("reach", "examples") else float(value)

    scale = document.get("scale", {})
    resolution, before, after, examples = (number(document, key) for key in _FIGURES)
    fitted = None if scale is None else Scale(*(number(scale, key) for key in Scale._fields))
    fit, names = (
        Calibration(resolution, before, after, examples, fitted),
        document.get("attributes"),
    )
    if names is not None:
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise InputError(f"{given} has no valid list of attributes; calibrate again")
        fit.attributes, fit.affinity = tuple(sorted(names)), number(document, "affinity")
    return fit


def _document_in(path: Path) -> dict[str, Any]:
    compression, cure = split_suffix(path.name)[1], "give a file that calibrate has saved"
    with explain_os_errors("read", path), path.open("rb") as file:
        try:
            document = json.loads(
                (compression.open(file, "rb") if compression else file).read(_MOST_BYTES)
            )
        except json.JSONDecodeError as error:
            raise InputError(f"{path}, line {error.lineno}: this is not JSON; {cure}") from None
        except (ValueError, EOFError, RecursionError):
            document = None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(f"{path} is not a calibration; {cure}")
    version: Any = document.get("version")
    if type(version) not in (int, float) or version < _VERSION:
        raise InputError(f"{path} has no valid number for 'version'; calibrate again")
    if version != _VERSION:
        raise InputError(
            f"{path} was saved by a later release; upgrade Coterie, or calibrate again"
        )
    return document
