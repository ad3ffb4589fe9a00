"""What can be asked besides a new order: a replace, market data, the clock and the operator's actions."""
