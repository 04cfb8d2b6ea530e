"""Where the releases kept `similarity`. Their pickles name this module."""

from jaxest.common import keep_package as _keep_package
from jaxest.communities.similarities import Similarities, Similarity, similarity

__all__ = ["Similarities", "Similarity", "similarity"]

_keep_package(__name__, "jaxest.communities.similarities")
