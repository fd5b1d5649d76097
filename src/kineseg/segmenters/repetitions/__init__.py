"""The repetitions of one action.

What belongs here: the methods that count them, and the measures of each.
"""
