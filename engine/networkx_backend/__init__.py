"""Coterie as a backend of NetworkX. Every `import networkx` runs this file, so it stays empty."""
