"""A user's files -> two signals -> a fitted model."""
