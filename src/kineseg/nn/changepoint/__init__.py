"""Change-point detection.

What belongs here: the search for the best cuts, and the costs that score a span, kept apart so
that any cost works with the search.
"""
