"""The formats of recordings.

What belongs here: a module per format, with its reader and any writer.
"""
