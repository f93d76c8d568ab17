"""How good a partition is, on its graph and beside another."""
