"""From a file's bytes to its lines: decompression, decoding, and scanning in blocks."""
