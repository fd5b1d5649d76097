"""Results on disk.

What belongs here: the files that a run writes, skipping work that is done, and finding and
protecting what a person has edited.
"""
