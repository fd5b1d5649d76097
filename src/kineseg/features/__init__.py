"""A recording as a method's input.

What belongs here: functions from a `Motion` to a series at a working rate, a module per kind of
series. Nothing here decides where to cut.
"""
