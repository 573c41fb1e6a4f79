"""A task makes x and d, and says what it knows of the truth. Each has a file."""
