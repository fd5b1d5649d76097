"""What a recording says about its body: landmarks, up axis, scale and gaps."""

from kineseg.body.filtering import FilteredBody, filter_bodies
from kineseg.body.mapping import LandmarkMapping
from kineseg.body.preparation import prepare

__all__ = ["FilteredBody", "LandmarkMapping", "filter_bodies", "prepare"]
