"""YAML and --set, as a tree that knows where each value was written."""
