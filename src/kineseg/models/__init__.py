"""LightningModules."""

from kineseg.models.bp import BPNet
from kineseg.models.effort import EffortNet

__all__ = ["BPNet", "EffortNet"]
