"""Known patterns, recognised in recordings and live streams.

What belongs here: the SVD methods, which search for the patterns of a library.
"""
