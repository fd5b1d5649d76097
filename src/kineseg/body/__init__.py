"""What a recording says about its body: landmarks, up axis, scale, timing and gaps.

What belongs here: facts that hold whichever method is used, and corrections of the recording.
"""

from kineseg.body.filtering import FilteredBody, filter_bodies
from kineseg.body.identify.mapping import LandmarkMapping
from kineseg.body.preparation import prepare

__all__ = ["FilteredBody", "LandmarkMapping", "filter_bodies", "prepare"]
