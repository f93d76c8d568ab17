"""An adjacency text, searched where it lies."""
