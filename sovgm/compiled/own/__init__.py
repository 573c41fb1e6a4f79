"""Compiling a one-run class as it was written, so that it gives what Python gives."""
