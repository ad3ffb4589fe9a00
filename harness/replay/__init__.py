"""`tickgate replay`: a log's requests sent again, and the answers compared."""
