"""Signal processing: resampling, smoothing, interpolation, spectra and peaks.

What belongs here: operations on any series, which know nothing of bodies or recordings.
"""
