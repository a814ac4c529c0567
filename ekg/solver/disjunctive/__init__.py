"""A small part of a network with its open orders as yes-or-no decisions, and two solvers for it."""
