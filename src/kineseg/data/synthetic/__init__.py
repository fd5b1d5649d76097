"""A procedural humanoid that performs a script of actions, with known truth.

What belongs here: all that makes synthetic takes.
"""

from kineseg.data.synthetic.actions import ACTIONS
from kineseg.data.synthetic.efforts import EFFORT_MOTIONS, effort_repertoire, perform_effort
from kineseg.data.synthetic.performance import perform
from kineseg.data.synthetic.performer import Performer
from kineseg.data.synthetic.script import random_script
from kineseg.data.take import Take

__all__ = [
    "ACTIONS",
    "EFFORT_MOTIONS",
    "Performer",
    "Take",
    "effort_repertoire",
    "perform",
    "perform_effort",
    "random_script",
]
