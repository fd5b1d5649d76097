"""HTML pages.

What belongs here: the Python that fills pages with results. Their scripts, styles and templates
are in `report/viewer`.
"""
