"""Draw the pictures of the README and the manual into the current folder. Needs the extra `plot`.

It prints:

    Wrote estimates.png
    Wrote mixture.png
"""

from matplotlib.figure import Figure

import jaxest
from jaxest import plot

data = jaxest.datasets.load("est")
moment, chao = jaxest.table(data, ["moment", "chao1"], keep_replicates=True)
ace, npmle = jaxest.table(data, ["ace", "npmle"], replicates=0)

estimates = Figure(figsize=(11.5, 3.3), layout="constrained")
left, middle, right = estimates.subplots(1, 3)
plot.log_ratio(data, ax=left)
plot.distribution(moment, ax=middle)
plot.forest([moment, chao, ace, npmle], ax=right)

mixture = Figure(figsize=(11.5, 3.3), layout="constrained")
left, middle, right = mixture.subplots(1, 3)
plot.ratio(data, ax=left)
plot.fitted(data, npmle, ax=middle)
plot.gradient(data, npmle, ax=right)

for name, figure in {"estimates.png": estimates, "mixture.png": mixture}.items():
    figure.savefig(name, dpi=100)
    print(f"Wrote {name}")
