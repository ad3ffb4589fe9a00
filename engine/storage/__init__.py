"""The exchange's state as bytes."""
