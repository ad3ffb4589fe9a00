"""What an order may do, and at what price. Each rule is written once, for a buy."""
