"""To and from other libraries, and pictures."""
