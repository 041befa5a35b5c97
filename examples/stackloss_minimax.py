"""Print the minimax fit of stackloss.csv as a linear program in LP format.

python examples/stackloss_minimax.py > examples/stackloss_minimax.lp
"""

import csv
from pathlib import Path

with Path(__file__).with_name("stackloss.csv").open(newline="") as file:
    (_, *features), *days = csv.reader(file)

print("\\ The linear fit of STACKLOSS with the least worst residual (data: Brownlee, 1965).")
print("Minimize\n worst: residual\nSubject To")
for day, (loss, *values) in enumerate(days, 1):
    terms = [f"{value} {name}" for value, name in zip(values, features, strict=True)]
    fit = " + ".join(["intercept", *terms])
    print(f" over{day}: {fit} - residual <= {loss}")
    print(f" under{day}: {fit} + residual >= {loss}")
print("Bounds")
for name in ["intercept", *features, "residual"]:
    print(f" {name} free")
print("End")
