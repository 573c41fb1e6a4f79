"""Time: which column is a clock, reading its dates, and the spacing of the rows."""
