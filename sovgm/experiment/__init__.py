"""Curves to simulate -> batches -> results, with the cache and the workers."""
