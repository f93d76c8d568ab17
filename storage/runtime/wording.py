"""How a message names an option: as a keyword for Python, and as a flag for the command.

`option` returns both spellings between marks, so that it can be part of any string. Errors and the
log keep the marked text, and show its keywords. The marks are high surrogates, which no decoded
file, path or command line holds, so a user's own text is never taken for an option.
"""

import re
from collections.abc import Mapping

_START, _OR, _END = "\ud800", "\ud801", "\ud802"
_MARKED = re.compile(f"{_START}(.*?){_OR}(.*?){_END}", re.DOTALL)


def option(name: str, value: object = ...) -> str:
    """An option for a message, with a value if one is given: `max_size=3`, or `--max-size 3`."""
    flag = name.replace("_", "-")
    shown = "" if value is ... else value.__name__ if isinstance(value, type) else repr(value)
    if isinstance(value, bool):
        flag = flag if value else f"no-{flag}"
    elif shown:
        is_word = isinstance(value, str) and re.fullmatch(r"[\w.-]+", value)
        flag += f" {value if is_word else shown}"
    return either(f"{name}={shown}", f"--{flag}")


def either(in_python: str, in_command: str) -> str:
    """For an option whose flag does not follow from a keyword."""
    return f"{_START}{in_python}{_OR}{in_command}{_END}"


def with_keywords(marked: str) -> str:
    return _MARKED.sub(r"\1", marked)


def with_flags(marked: str) -> str:
    return _MARKED.sub(r"\2", marked)


def renamed(marked: str, keywords: Mapping[str, str]) -> str:
    """The text for a function that has other keywords for some of its options."""
    for name, keyword in keywords.items():
        marked = marked.replace(f"{_START}{name}=", f"{_START}{keyword}=")
    return marked
