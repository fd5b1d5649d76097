"""Saved models: checkpoints and pattern libraries.

What belongs here: versioned formats that every later release must open.
"""
