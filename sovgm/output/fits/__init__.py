"""A fit's files, its report and its figure."""
