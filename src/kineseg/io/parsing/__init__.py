"""Steps that readers share, from bytes to a `Motion`.

What belongs here: decoding, finding numbers and headers, clocks and size limits; nothing that only
one format needs.
"""
