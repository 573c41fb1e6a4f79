"""The updates, a file each. `sovgm.filters.algorithms` gives them their names and defaults."""
