"""The market's state as records, and back again. Restoring runs no rule, so a new rule moves no order."""
