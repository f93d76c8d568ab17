"""From blocks of edges to a store, by an external-memory sort."""
