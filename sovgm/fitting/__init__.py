"""Two signals -> a structure -> a model, and its scores."""
