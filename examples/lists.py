"""How many hepatitis cases did three lists miss? A later screening found about 545 in all.

Among the lines it prints:

    extrapolation-t: 478.2
    bfh2:special=2: 526.7
"""

import jaxest

# "101" is a case on the first and the third list, but not on the second.
cases = jaxest.Profiles(
    {"100": 69, "010": 55, "001": 63, "110": 21, "011": 18, "101": 17, "111": 28}, occasions=1
)
print(jaxest.estimate(cases, "extrapolation-t"), end="\n\n")

# All agree if the lists are independent and the cases alike, so their spread is a warning.
for method in ["extrapolation-t", "extrapolation-e", "fienberg", "bfh2:special=2"]:
    print(f"{method}: {jaxest.estimate(cases, method, replicates=0).size:,.1f}")
