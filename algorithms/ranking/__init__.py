"""Centralities."""
