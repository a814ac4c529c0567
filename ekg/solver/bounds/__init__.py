"""The window of every event: proved orders, longest paths, and the linear program."""
