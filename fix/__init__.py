"""FIX as a library, for the gateway and for every tool. It opens no socket."""
