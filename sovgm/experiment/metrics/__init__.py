"""What is measured of a run, its sums over runs, and their statistics."""
