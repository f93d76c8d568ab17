"""From a file's bytes to its lines: unpacking, decoding, and scanning in blocks."""
