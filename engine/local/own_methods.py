"""Search methods that users bring, as functions of a graph and a query."""

import importlib
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.wording import option

Function: TypeAlias = Callable[..., Iterable[Any]]
Method: TypeAlias = str | Function
Methods: TypeAlias = Method | Iterable[Method] | Mapping[str, Method]

# These would make a comparison unfair, if only our methods obeyed them in silence.
_LIMITS = ("timeout", "max_size", "size")


def by_name(given: Methods) -> dict[str, Method]:
    """Each method under the name that its results get. `module:function` is imported."""
    if isinstance(given, Mapping):
        named = dict(given)
    else:
        named = {}
        for method in [given] if isinstance(given, str) or callable(given) else given:
            name = method if isinstance(method, str) else getattr(method, "__name__", repr(method))
            if named.setdefault(name, method) != method:
                raise InputError(
                    f"two methods are called {name}; pass {option('method')} as a dictionary from"
                    " names to methods"
                )
    return {name: loaded(method) for name, method in named.items()}


def loaded(method: Method) -> Method:
    if callable(method) or not (isinstance(method, str) and ":" in method):
        return method
    module, _, name = method.partition(":")
    sys.path.append(folder := os.getcwd())  # a command's path lacks it
    try:
        function: Function = getattr(importlib.import_module(module), name)
    except Exception as error:
        raise InputError(
            f"{option('method', method)} cannot be loaded ({type(error).__name__}: {error}); write"
            " it as module:function, for a file module.py in the current folder"
        ) from error
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
    if not callable(function):
        raise InputError(f"{option('method', method)} is not a function; name one")
    return function


def options_for(name: str, function: Function, options: dict[str, Any]) -> dict[str, Any]:
    """Those that the function names among its parameters, after the graph and the query."""
    try:
        taken = list(inspect.signature(function).parameters)[2:]
    except (TypeError, ValueError):
        taken = []
    for key in (key for key in _LIMITS if options.get(key) is not None and key not in taken):
        log.warning("%s has no parameter %s, so it runs without that limit", name, key)
    return {key: value for key, value in options.items() if key in taken and value is not None}
