"""A user's own labels, learned from labelled takes.

What belongs here: segmenters that label every frame from examples or a checkpoint, and their
decoding. Training is in `kineseg.models`.
"""
