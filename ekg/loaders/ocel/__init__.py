"""OCEL 2.0 in its three forms. Each form reads and writes the same records.

OCEL 1.0 is read as such records too.
"""
