"""The error that users catch. `__init__.pyi` can export only from the engine's own modules."""

from coterie.storage.runtime.errors import CoterieError

__all__ = ["CoterieError"]
