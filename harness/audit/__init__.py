"""`tickgate audit`: the gateway's checks on a client, run on a log."""
