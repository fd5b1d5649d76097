"""The search for moves of version 0.1.0, for the `discover` models that it stored.

What belongs here: only what such a model needs to give the labels that it gave. Its kinds are kinds
of these moves, so other cuts would change them.
"""
