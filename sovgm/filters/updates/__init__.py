"""The updates, a file each. `sovgm.filters.rules` gives them their names and defaults."""
