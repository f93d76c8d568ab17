"""The formats that are no text: Parquet, SciPy's matrices, spreadsheets and archives."""
