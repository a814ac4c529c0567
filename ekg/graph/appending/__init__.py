"""Adding events to a stored log, and repairing again as much of it as they affect."""
