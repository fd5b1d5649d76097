"""Sources of labelled recordings.

What belongs here: takes, LightningDataModules, pattern libraries and the synthetic performer.
"""
