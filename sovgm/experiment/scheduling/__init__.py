"""Where batches run, and whether they must: their sizes, workers, a cluster and the cache."""
