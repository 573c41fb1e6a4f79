"""The paper: its published numbers, its tables, its claims, and the report on them."""
