"""YAML or a dict -> checked settings -> the curves of an experiment."""
