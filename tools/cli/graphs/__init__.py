"""The commands that make, describe and change stores."""
