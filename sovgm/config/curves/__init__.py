"""Checked keys to curves: sweeps, files, scenarios and names."""
