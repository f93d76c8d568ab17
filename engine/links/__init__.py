"""Link prediction, and its evaluation."""
