"""LightningModules."""

from kineseg.models.bp import BPNet

__all__ = ["BPNet"]
