"""The binary formats: Parquet, SciPy's matrices, spreadsheets and archives."""
