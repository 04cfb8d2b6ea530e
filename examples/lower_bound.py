"""How many genes does a cDNA library hold, at least?

Among the lines it prints:

    order 2: 7,023.8
"""

import jaxest

genes = jaxest.datasets.load("est")
fit = jaxest.estimate(genes)
print(fit)

print(f"\nOrders up to {fit.details['admissible_order']} are admissible:")
for order, size in enumerate(fit.details["sequence"], start=1):
    print(f"order {order}: {size:,.1f}")
