"""A package, so that a subprocess finds these tests and not the `tests` that Ciw installs."""
