"""All securities together, and what it takes to undo a command."""
