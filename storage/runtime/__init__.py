"""What every layer stands on: errors, budgets, work files, memory maps and the kernel decorator."""
