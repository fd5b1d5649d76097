"""Configuration.

What belongs here: composing a command's config with Hydra, and building the objects that it names.
"""
