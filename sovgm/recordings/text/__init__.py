"""The layout of a text file: its separator, its header, its rows of data and their numerals."""
