"""Results -> tables, figures and files."""
