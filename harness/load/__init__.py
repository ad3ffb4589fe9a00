"""The load generator behind `tickgate load`. Its modules are not public."""
