"""The actions that a folder of recordings shares, found with no labels.

What belongs here: `discover`, its description of a move, and its model.
"""
