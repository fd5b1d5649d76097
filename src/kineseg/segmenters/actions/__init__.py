"""Actions, found with no labels.

What belongs here: `auto`, the ARMA methods, and the steps that only they use.
"""
