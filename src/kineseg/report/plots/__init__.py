"""Pictures: matplotlib figures and GIFs.

What belongs here: a module per kind of picture, and the style and saving that figures share.
"""
