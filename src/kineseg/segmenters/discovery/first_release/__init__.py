"""The search for moves of version 0.1.0, kept as it was for the `discover` models of that version.

A stored model's kinds are kinds of these moves, so other cuts would change its labels. Nothing else
may use this package.
"""
