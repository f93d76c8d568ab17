"""The similarity of an edge's ends, by which `auto` grows, and the index that stores it."""
