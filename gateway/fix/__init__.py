"""FIX on the wire: framing, fields, the dictionary and validation. No sessions and no orders."""
