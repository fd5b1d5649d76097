"""A module per method, all with one call: recordings in, segmentations out."""

from kineseg.segmenters.auto import AutoSegmenter
from kineseg.segmenters.base import Segmenter

__all__ = ["AutoSegmenter", "Segmenter"]
