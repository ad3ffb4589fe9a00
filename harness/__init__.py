"""What users test with: FIX clients, the pytest plugin, certification and load."""
