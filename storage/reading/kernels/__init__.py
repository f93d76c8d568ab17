"""The compiled readers of lines."""
