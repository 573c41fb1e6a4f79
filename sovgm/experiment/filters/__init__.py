"""A filter in an experiment: it answers a task's signals, and then learns."""
