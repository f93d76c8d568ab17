"""The formats that say more of themselves than a plain edge list does."""
