"""Working out from its first lines how a table of edges is laid out."""
