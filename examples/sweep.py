"""How much of a population do the lower bounds find, when the sample is as large as one likes?

With exponential rates of mean 1, Chao's bound tends to 3/4 of the size, and order 2 to 5/6.
Among the lines it prints:

    chao1 finds 75% of a billion
    moment:order=2 finds 83% of a billion
"""

from pathlib import Path

from jaxest import simulate

setting = simulate.Setting("exponential", simulate.Gamma(shape=1, mean=1))
results = simulate.sweep(setting, 10**9, ["chao1", "moment:order=2"], datasets=25, replicates=0)
for row in results.summary:
    print(f"{row['method']} finds {row['median'] / row['size']:.0%} of a billion")

# The same function runs a file. Add output="folder" to keep the results and to resume.
print(simulate.sweep(**simulate.read_toml(Path(__file__).with_name("sweep.toml"))))
