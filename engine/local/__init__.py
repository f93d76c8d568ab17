"""Local search, in the user's names."""
