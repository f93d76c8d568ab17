"""A reader for each format of graphs."""
