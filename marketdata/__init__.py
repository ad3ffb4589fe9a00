"""Quote sources, securities lists and the feed task."""
