"""The results that have a value for every node: partitions and scores."""
