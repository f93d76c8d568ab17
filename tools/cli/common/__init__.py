"""What the commands share: their flags, and the one way to print."""
