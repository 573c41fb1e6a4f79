"""A user's files -> two signals."""
