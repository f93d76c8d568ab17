"""Coterie: which community is this node in? Answered within a time budget, on any size of graph.

>>> import coterie
>>> graph = coterie.from_edges([1, 1, 2, 3, 4, 4, 5], [2, 3, 3, 4, 5, 6, 6])
>>> coterie.search(graph, 1).nodes
[1, 2, 3]
"""

__version__ = "0.1.0"


def __getattr__(name: str) -> object:
    """Each name in `__init__.pyi` loads its module at first use.

    Even that file is not read until then, since every `import networkx` imports this package.
    """
    import lazy_loader

    find, _, names = lazy_loader.attach_stub(__name__, __file__)
    globals().update(__getattr__=find, __all__=names)
    return names if name == "__all__" else find(name)


def __dir__() -> list[str]:
    import coterie

    return [*coterie.__all__, "__version__"]
