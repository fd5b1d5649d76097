"""Commands run as Hydra jobs.

What belongs here: launching one job or a sweep, saving each job's config, and comparing jobs.
"""
