"""LightningModules.

What belongs here: how a network of `kineseg.nn` is trained: its inputs, loss and optimiser.
"""

from kineseg.models.base import TakesModel
from kineseg.models.bp import BPNet
from kineseg.models.effort import EffortNet
from kineseg.models.labeller import LabellerNet

__all__ = ["BPNet", "EffortNet", "LabellerNet", "TakesModel"]
