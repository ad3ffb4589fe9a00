"""Scenarios: scripts that answer the requests that they match, in the place of the exchange."""
