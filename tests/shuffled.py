"""A source of rows for the tests: a dict of dicts, under node numbers in random order."""

import numpy as np

from coterie.storage.graph.decoded import DecodedGraph
from coterie.storage.graph.rows import Block
from coterie.storage.stores.columns import COLUMNS


class Shuffled(DecodedGraph):
    """Holds what a store holds. It takes the store's names, and numbers them anew."""

    def __init__(self, stored, seed=0):
        self.label, self.columns, self.num_edges = "shuffled", stored.columns, stored.num_edges
        self.names = type(stored.names)(*map(np.array, stored.names.arrays()))
        numbers = np.random.default_rng(seed).permutation(len(self.names))
        self.names.renumber(numbers, np.argsort(numbers))
        self._rows, starts = {}, stored.starts()
        for node, number in enumerate(numbers):
            span = np.arange(starts[node], starts[node + 1])
            span = span[np.argsort(numbers[stored.column("indices")[span]])]
            self._rows[number] = {"indices": numbers[stored.column("indices")[span]].tolist()}
            for name in self.columns:
                places = [node] if COLUMNS[name].per == "node" else span
                self._rows[number][name] = stored.column(name)[places].tolist()

    def read(self, numbers, columns):
        yield
        found = {
            name: np.array([x for n in numbers for x in self._rows[n][name]], COLUMNS[name].dtype)
            for name in ("indices", *columns)
        }
        return Block(np.append(0, np.cumsum(self.row_sizes(numbers))), found)

    def row_sizes(self, numbers):
        return np.array([len(self._rows[number]["indices"]) for number in numbers], np.int64)

    def identity(self):
        return repr(self._rows)
