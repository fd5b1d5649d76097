"""The engine, which gives each recording a result or an error.

What belongs here: building a segmenter, and reading, batching and distributing recordings for it.
Nothing here writes a file.
"""
