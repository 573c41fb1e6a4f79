"""The keys of a config, checked and with their defaults."""
