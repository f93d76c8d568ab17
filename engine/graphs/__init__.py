"""The `Graph`, and the ways to get, index, check and save one."""
