"""The `tickgate` command: wiring only."""
