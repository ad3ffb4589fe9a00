"""When a message matches, do something else: faults, scenarios and chaos."""
