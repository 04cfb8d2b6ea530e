"""How alike the communities behind some samples are."""

from jaxest.communities.similarities._api import similarity
from jaxest.communities.similarities._result import Similarities, Similarity

__all__ = ["Similarities", "Similarity", "similarity"]
