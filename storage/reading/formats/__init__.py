"""The formats that describe their own structure, unlike a plain edge list."""
