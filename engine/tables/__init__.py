"""What users list in tables: nodes, communities and new names. Each use chooses its columns."""
