"""How wrong may the oracle be? Sweep its error, plot the outcome, and bisect for the limit."""

from pathlib import Path

from matplotlib.figure import Figure

import qlewis

HERE = Path(__file__).parent

# Running this again adds only what precision.csv lacks.
table = qlewis.run_study(HERE / "precision.toml", "precision.csv")
print("Worst two-sided error over the repeats:")
print(table.pivot_table("two_sided", "eps", ["oracle", "p"], aggfunc="max").round(4), end="\n\n")

figure = Figure(layout="constrained")
qlewis.plot_study(table, figure.subplots(), x="eps", y="two_sided")
figure.savefig("precision.png")

A = qlewis.read_table(HERE / "stackloss.csv").matrix
p, tol, d = 4, 0.1, A.shape[1]
limit = qlewis.coarsest_oracle(A, p, tol=tol, oracle="noisy:model=adversarial", rng=0)
print(f"Observed: {limit.message}.")
print(f"The paper's proof asks for eps = {tol / (400 * p * d):.2g}.")
print("Wrote precision.csv and precision.png.")
