"""The same updates for Numba, and the compiler's glue. They take the ordinary samples only."""
