"""A local web application in which to watch, correct and spread the labels of a folder.

What belongs here: the server, and what it keeps in the folder. Its page is `report/viewer` with
the panels in `static`.
"""
