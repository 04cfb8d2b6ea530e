"""Which counts does an estimate rest on? Differentiate it with respect to each of them.

Among the lines it prints:

    mixture: 391.6
"""

import jax

import jaxest

scrapie = jaxest.datasets.load("scrapie")
size = jaxest.kernel(scrapie, "mixture")

# The derivative is that of the maximum itself, not of the optimiser's steps.
with jax.enable_x64(True):
    (value, status), slopes = jax.jit(jax.value_and_grad(size, has_aux=True))(size.cells)
assert int(status) == jaxest.Status.OK.number

print(f"mixture: {float(value):.1f}")
for count, holdings, slope in zip(size.labels, size.cells, slopes.tolist(), strict=True):
    if holdings:
        print(f"f{count} = {holdings:.0f}: one more holding moves the size by {slope:+.1f}")
