"""What the gateway remembers: its messages, and with a data folder all its state. Start at store.py."""
