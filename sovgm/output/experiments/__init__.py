"""An experiment's files and its figure."""
