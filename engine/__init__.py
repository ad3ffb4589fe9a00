"""The matching core: orders, book, NBBO and rules. No sockets, clock, logging or FIX."""
