"""The error messages for lines that cannot be parsed."""

import re

from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.reading.edges import UNDECIDED
from coterie.storage.reading.grammar import LONGEST_NAME, Fault, Layout, Shape
from coterie.storage.runtime.types import Record
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY

_SHOWN_LENGTH = 40
_GROUPED = re.compile(r"\d{1,3}([,.'\s]\d{3})+([.,]\d+)?")


def describe(fault: Fault, tally: Record, block: bytearray, layout: Layout) -> str:
    """The message for a fault: its cause, a semicolon, and what to do about it."""
    field = int(tally["fault_field"])
    token = _shown(block[tally["fault_start"] : tally["fault_end"]])
    positions = [layout.columns[role] for role in layout.roles]
    role = layout.roles[positions.index(field)] if field in positions else "node"
    role = next((each for each in (TIME, KIND) if layout.columns.get(each) == field), role)
    if layout.shape == Shape.NUMBERED_ROW and layout.roles:
        role = layout.roles[0]
    what = "probability or weight" if role == UNDECIDED else role
    match fault:
        case Fault.FEW_FIELDS | Fault.NO_NAME | Fault.NO_VALUE:
            return f"column {field + 1} has no {what}; complete or remove the line"
        case Fault.MANY_FIELDS:
            return (
                f"{token} is an extra field, as the first lines have only {layout.fields} columns;"
                " correct the line, quote names that hold the delimiter, or pass"
                f" {option('delimiter')} or {option('format', 'adjacency')}"
            )
        case Fault.BAD_BRACES:
            return f"near {token}, the line is not of the form '1: {{2:0.5 , 3:0.9}}'; correct it"
        case Fault.BAD_ATTRIBUTES:
            return f"{token} is not of the form {{'weight': 2}}, as in the first line; correct it"
        case Fault.LATE_VALUE:
            return (
                f"{token} has a value that the first lines lack; give a value for every edge, or"
                " for none"
            )
        case Fault.NO_SUCH_NODE:
            return (
                f"{token} is not one of the {layout.nodes:,} declared nodes; correct the line or"
                " the declared count"
            )
        case Fault.LATE_ROW:
            return (
                f"there are more rows than the {layout.nodes:,} declared nodes; correct the rows or"
                " the declared count"
            )
        case Fault.OPEN_QUOTE:
            return (
                f"column {field + 1} starts with a quote but does not end with one; correct the"
                " line"
            )
        case Fault.LONG_NAME:
            return f"the name {token} is longer than {LONGEST_NAME:,} bytes; shorten it"
        case Fault.NOT_NUMBER:
            text = block[tally["fault_start"] : tally["fault_end"]].decode(errors="replace")
            is_grouped = _GROUPED.fullmatch(text)
            cure = "remove the marks between thousands" if is_grouped else "put a number there"
            return f"{token} in column {field + 1} is not a {what}; {cure}"
        case Fault.NEGATIVE:
            return (
                f"the {what} {token} is negative; correct the line, or pass"
                f" {option('drop_negative', True)}"
            )
    if role == PROBABILITY:
        return (
            f"the probability {token} is above {layout.scale:g}; correct it, or pass"
            f" {option('probability_scale')} or {option('weight_column', field + 1)}"
        )
    return f"the {what} {token} is too large for float32; scale the column down"


def _shown(token: bytearray) -> str:
    text = token[: 4 * _SHOWN_LENGTH].decode(errors="replace")
    return repr(text if len(text) <= _SHOWN_LENGTH else text[:_SHOWN_LENGTH] + "...")
