"""The `coterie` command. Internal: the commands and their flags are the interface."""
