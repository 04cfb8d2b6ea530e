"""Maximum likelihood for mixtures, and its solver."""

from jaxest.methods.mixtures._methods import (
    BaggedMixture,
    CompoundGamma,
    Mixture,
    Npmle,
    PenalizedNpmle,
)

__all__ = ["BaggedMixture", "CompoundGamma", "Mixture", "Npmle", "PenalizedNpmle"]
