"""Mappings whose keys a config decides, so that no class can list them."""

from typing import Any

Keys = dict[str, Any]  # a checked section of a config or a manifest, as plain JSON data
Settings = dict[str, Any]  # checked values by name: numbers, words, or a number for each order
Row = dict[str, Any]  # a table's cells by column: numbers, text, or None for an empty one


class Measured(float):
    """A result that is not in dB. A table rounds it, where it shows a setting in full."""
