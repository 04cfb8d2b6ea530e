"""What a smaller or a larger sample would show."""

from jaxest.curves._allocate import allocate
from jaxest.curves._allocation import Allocation, Share
from jaxest.curves._api import Given as Given
from jaxest.curves._api import checked_points as checked_points
from jaxest.curves._api import curve, effort, profile
from jaxest.curves._api import denoised_diversity as denoised_diversity
from jaxest.curves._api import with_start as with_start
from jaxest.curves._points import CURVE_METHODS as CURVE_METHODS
from jaxest.curves._result import Curve, CurvePoint, Effort, Efforts
from jaxest.curves._result import errors_of as errors_of

__all__ = [
    "Allocation",
    "Curve",
    "CurvePoint",
    "Effort",
    "Efforts",
    "Share",
    "allocate",
    "curve",
    "effort",
    "profile",
]
