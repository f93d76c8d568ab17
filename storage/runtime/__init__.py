"""What every layer stands on: errors, checks, budgets, executors and the kernel decorator."""
