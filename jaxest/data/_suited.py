"""Which methods to run when none is named."""

from jaxest.data import Profiles, Samples


def suited(samples: Samples) -> tuple[str, ...]:
    """A few methods for this kind of data, the one with the fewest assumptions first."""
    data = samples[0]
    if isinstance(data, Profiles) and len(data.names) > 1 and 1 in (data.occasions or ()):
        if len(data.names) == 2:
            return "lincoln-petersen", "lincoln-petersen:chapman=true"
        return "extrapolation-t", "extrapolation-e", "fienberg"
    bounds = "moment", "chao1", "bagged-moment"
    return (
        bounds
        if isinstance(data, Profiles) and (data.occasions or ())[1:]
        else (*bounds, "ensemble")
    )
