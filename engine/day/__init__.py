"""A trading day that runs itself: openings, auctions, price bands, pauses and the night. Start at day.py."""
