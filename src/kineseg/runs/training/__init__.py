"""Training and evaluation.

What belongs here: fitting a model, scoring a segmenter on labelled takes, and their reports.
"""
