"""Bytes on disk: readers, conversion, stores and node names. Internal."""
