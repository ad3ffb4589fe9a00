"""The FIX acceptor, its journal, the control API and the console."""
