"""One security's orders and quotes."""
