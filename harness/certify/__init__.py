"""Certification: a strict venue that asks a client to do things, plays the other side, and grades it."""
