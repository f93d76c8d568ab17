"""The packed store: nodes numbered for locality, and rows coded as gaps."""
