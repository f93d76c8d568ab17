"""Local community search: one resumable loop, and the rules that steer it."""
