"""Choosing a structure: the candidates, and their scores on the training samples."""
