"""The calls behind both the Python API and the commands."""
