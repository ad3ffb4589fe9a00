"""The nouns: orders, their terms, prices, events, trades and the policy of a Pilot group."""
