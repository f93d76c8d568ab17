"""The binary formats: Parquet, matrices, spreadsheets and archives."""
