"""How many ant species live in a forest that was surveyed with baits and with traps?

Among the lines it prints:

    both methods: 242.9
    seen by both: 11
"""

import jaxest

ants = jaxest.datasets.load("ants")  # Detections on 40 baits and in 62 Malaise traps.
for label, data in {"baits": ants.margin(0), "traps": ants.margin(1), "both methods": ants}.items():
    fit = jaxest.estimate(data, "chao1", replicates=0)
    print(f"{label}: {fit.size:.1f}, at least {fit.lower_limit:.0f}")

common = jaxest.shared(ants, "chao1", replicates=0)
print(f"\nseen by both: {common.observed}")
print(common)
