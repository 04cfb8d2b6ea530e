"""The recommended estimate of the size: from one posterior, or for lists from one model."""

from jaxest.methods.ensemble import on_lists
from jaxest.methods.ensemble._method import Ensemble
from jaxest.methods.ensemble._occasions import without_empty_lists
from jaxest.methods.ensemble._response import response_to_capture, responses

__all__ = ["Ensemble", "on_lists", "response_to_capture", "responses", "without_empty_lists"]
