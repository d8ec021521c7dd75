"""What `run_top_task` does: the work of a runner, for one script."""
