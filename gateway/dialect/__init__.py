"""The venue's application messages: requests become engine commands, and events become reports."""
