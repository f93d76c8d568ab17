"""The result classes of the API, and the parsing of communities that users pass in."""
