"""The unconditional MLE over the moment space, and its solver.

Read its solver in this order:

- `_objective.py`: the likelihood, plus a barrier that keeps the moments those of a distribution,
  and its quadratic model at a point.
- `_interior_point.py`: move towards the maximum, lower the barrier's weight, and repeat until the
  Newton decrement certifies the result.
- `../optimisers.py`: one move by an optax optimiser, which by default is Newton's step.
- `_coordinates.py` and `_best_size.py`: the unconstrained coordinates, and the best N for given
  moments.
"""

from jaxest.methods.mle._method import Mle

__all__ = ["Mle"]
