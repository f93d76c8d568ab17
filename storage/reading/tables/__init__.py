"""Tables: how one is laid out, which column holds what, and its cells."""
