"""Files about a recording: results, label and Effort tables, ELAN files and clips.

What belongs here: reading and writing segments in forms that people and other tools open.
"""
