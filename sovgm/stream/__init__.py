"""One filter on one stream: its state, its file, and the public `VolterraFilter`."""
