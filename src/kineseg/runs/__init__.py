"""Whole runs: from a config and files to results, scores and checkpoints.

What belongs here: code that drives segmenters or models over many recordings, for both the command
and the Python API. Nothing here parses a command line.
"""
