"""Files that last only while a job runs: work folders, drafts of outputs, and spilt arrays."""
