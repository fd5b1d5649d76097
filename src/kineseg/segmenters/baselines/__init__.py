"""The papers' baselines that need no training.

What belongs here: methods that are kept for comparison, and the steps that only they use.
"""
