"""The methods that work on a whole graph, in the user's names."""
