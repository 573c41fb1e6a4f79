"""A reader for each binary or special format, and telling which one a file has."""
