"""Which joints or markers are the landmarks.

What belongs here: each source of evidence (names, marker sets, known layouts, the shape of the
tree, a user's own mapping), and `landmarks`, which weighs them.
"""
