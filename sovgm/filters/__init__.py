"""The mathematics: terms, weights, updates, the guard, and the loop that joins them in NumPy."""
