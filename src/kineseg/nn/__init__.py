"""Batched, differentiable tensor code.

What belongs here: torch modules and functions that know nothing of recordings, files, Hydra or
Lightning.
"""

from kineseg.nn.anatomy import LANDMARKS, LIMBS
from kineseg.nn.angles import LimbAngles, angle_between
from kineseg.nn.arma import ARMA, ARMAFit, Forecast
from kineseg.nn.dtw import Alignment, dtw
from kineseg.nn.effort import EffortClassifier
from kineseg.nn.effort_descriptors import EffortDescriptors
from kineseg.nn.effort_features import EffortFeatures, effort_feature_names
from kineseg.nn.ensemble import StackedNetworks
from kineseg.nn.kinematics import ForwardKinematics, euler_to_matrix
from kineseg.nn.order import AutoARMA
from kineseg.nn.series import Significance, acf, adf, ljung_box, pacf
from kineseg.nn.svd import SVDSimilarity
from kineseg.nn.temporal import TemporalConvNet
from kineseg.nn.ukf import LimbFilter

__all__ = [
    "ARMA",
    "LANDMARKS",
    "LIMBS",
    "ARMAFit",
    "Alignment",
    "AutoARMA",
    "EffortClassifier",
    "EffortDescriptors",
    "EffortFeatures",
    "Forecast",
    "ForwardKinematics",
    "LimbAngles",
    "LimbFilter",
    "SVDSimilarity",
    "Significance",
    "StackedNetworks",
    "TemporalConvNet",
    "acf",
    "adf",
    "angle_between",
    "dtw",
    "effort_feature_names",
    "euler_to_matrix",
    "ljung_box",
    "pacf",
]
