"""A synthetic performer, whose takes come with their true segments."""

from kineseg.data.synthetic.actions import ACTIONS
from kineseg.data.synthetic.performance import Take, perform
from kineseg.data.synthetic.performer import Performer

__all__ = ["ACTIONS", "Performer", "Take", "perform"]
