"""Settings, rulebook files and the demo market."""
