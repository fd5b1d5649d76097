"""Laban Effort.

What belongs here: rating a span's Effort, and cutting where it changes.
"""
