"""Predictions of the steady state. docs/theory.md derives them."""
