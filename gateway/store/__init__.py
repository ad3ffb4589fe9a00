"""The journal: the record of every message and change, the resend store, and recovery."""
