"""The JAX layer: functions of pytrees, to use under your own `jit`, `vmap`, `shard_map` and `grad`.

They need float64, so call them inside `with jax.enable_x64(True):`. Those that draw take the key
first. Only `histogram` works on the host: it turns data into the pytrees that the others take.

>>> import jax, jaxest
>>> from jaxest import pure
>>> traffic = pure.histogram(jaxest.datasets.load("traffic"))
>>> with jax.enable_x64(True):
...     print(round(float(jax.jit(pure.coverage)(traffic)), 4))
0.3506
"""

from jaxest.common import keep_modules as _keep_modules
from jaxest.pure._diversity import coverage, hill, rarefy
from jaxest.pure._estimate import Size, estimate, size
from jaxest.pure._predict import Prediction, predict
from jaxest.pure._replicates import Draws as Draws
from jaxest.pure._replicates import Replicates as Replicates
from jaxest.pure._replicates import flattened as flattened
from jaxest.pure._replicates import replicated as replicated
from jaxest.pure._replicates import unflattened as unflattened
from jaxest.pure._resample import Interval, bootstrap, bootstrap_interval, resample
from jaxest.pure._resample import check_resampled as check_resampled
from jaxest.pure._resample import checked_interval as checked_interval
from jaxest.pure._resample import untraceable as untraceable
from jaxest.pure._schemes import Classes as Classes
from jaxest.pure._schemes import Individuals as Individuals
from jaxest.pure._schemes import cells_of as cells_of
from jaxest.pure._schemes import name_of as name_of
from jaxest.pure._schemes import of_law as of_law
from jaxest.pure._simulate import simulate
from jaxest.pure.driver import Flags, Solution
from jaxest.pytrees import Histogram, Overlaps, histogram, tabulate

__all__ = [
    "Flags",
    "Histogram",
    "Interval",
    "Overlaps",
    "Prediction",
    "Size",
    "Solution",
    "bootstrap",
    "bootstrap_interval",
    "coverage",
    "estimate",
    "hill",
    "histogram",
    "predict",
    "rarefy",
    "resample",
    "simulate",
    "size",
    "tabulate",
]

_keep_modules({"jaxest.pure._size": "jaxest.pure._estimate"})
