"""The local methods. Each file supplies the `Steps` of the loop, and has lines in `METHODS`."""
