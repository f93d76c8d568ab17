"""Where generated graphs go."""
