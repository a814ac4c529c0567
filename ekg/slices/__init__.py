"""Repairing a log in slices of time: which span an event can affect, and how two runs join."""
