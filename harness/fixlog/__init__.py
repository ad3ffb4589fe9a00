"""FIX logs, from any engine, read as a stream of messages."""
