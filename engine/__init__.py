"""Coterie: which community is this node in? Answered within a time budget, on any size of graph.

>>> import coterie
>>> graph = coterie.from_edges([1, 1, 2, 3, 4, 4, 5], [2, 3, 3, 4, 5, 6, 6])
>>> coterie.search(graph, 1).nodes
[1, 2, 3]
"""

__version__ = "0.1.0"


def _attach() -> None:
    """Make each name in `__init__.pyi` load its module at first use.

    Even that file is not read until then, since every `import networkx` imports this package.
    """
    import lazy_loader

    find, _, names = lazy_loader.attach_stub(__name__, __file__)

    def find_and_keep(name: str) -> object:
        globals()[name] = found = find(name)  # finding it takes a tenth of a small search's time
        return found

    globals().update(__getattr__=find_and_keep, __all__=names)


def __getattr__(name: str) -> object:
    _attach()  # which replaces this function
    return globals()[name] if name == "__all__" else __getattr__(name)


def __dir__() -> list[str]:
    _attach()
    return [*globals()["__all__"], "__version__"]
