"""A store seen through a filter, which is one more source of rows."""
