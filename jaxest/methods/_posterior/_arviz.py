"""A posterior as ArviZ holds it."""

from typing import Any

from jaxest._errors import InputError, optional


def to_arviz(fit: Any) -> Any:
    """The draws of a `bayes` estimate, with `posterior`, `sample_stats` and `observed_data`."""
    if "draws" not in getattr(fit, "details", ()):
        raise InputError(
            "to_arviz needs an estimate by the method bayes that has its draws. A table keeps "
            "them only with keep_replicates=True."
        )
    arviz = optional("arviz", "arviz", "to_arviz")
    posterior = dict(fit.details["draws"])
    groups = {
        "sample_stats": {name: posterior.pop(name) for name in ("diverging", "n_steps")},
        "posterior": posterior,
        "observed_data": {"frequencies": fit.details["predictive"]["observed"]},
    }
    return (
        arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)
    )
