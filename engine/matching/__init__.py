"""Applying the rules: trading, routing and re-pricing until nothing moves."""
