"""The plan of launches, devices, compiling and its cache, and running kernels. Internal."""

from jaxest.runtime._cache import UnsafeFolderError, enable_cache
from jaxest.runtime._compile import Program, as_one_routine
from jaxest.runtime._devices import (
    A_CHAIN,
    A_FORMULA,
    A_LOOP,
    beside_the_card,
    current_device,
    on_device,
    placed,
    usable_devices,
)
from jaxest.runtime._evaluate import FITS_IN_TURN, evaluate, fit_in_turn, launch_rows, map_traced
from jaxest.runtime._identity import NEEDS_VALUES, blaming, fingerprint, traced_once
from jaxest.runtime._kernel import (
    Fit,
    Kernel,
    Solver,
    bytes_a_row,
    classes_seen,
    first_status,
    select,
)
from jaxest.runtime._plan import blocks_of, current_plan, plan_for, round_up
from jaxest.runtime._stragglers import first_pass, refit

__all__ = [
    "A_CHAIN",
    "A_FORMULA",
    "A_LOOP",
    "FITS_IN_TURN",
    "NEEDS_VALUES",
    "Fit",
    "Kernel",
    "Program",
    "Solver",
    "UnsafeFolderError",
    "as_one_routine",
    "beside_the_card",
    "blaming",
    "blocks_of",
    "bytes_a_row",
    "classes_seen",
    "current_device",
    "current_plan",
    "enable_cache",
    "evaluate",
    "fingerprint",
    "first_pass",
    "first_status",
    "fit_in_turn",
    "launch_rows",
    "map_traced",
    "on_device",
    "placed",
    "plan_for",
    "refit",
    "round_up",
    "select",
    "traced_once",
    "usable_devices",
]
