"""Commands run as Hydra jobs.

What belongs here: launching one job or a sweep, what each saves of itself, and comparing them.
"""
