"""Draw the README's figure: a fitted volatility, and the bootstrap of its persistence."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import garchinf as gi

parser = argparse.ArgumentParser(description=__doc__)
default = Path(__file__).parents[1] / "docs" / "figures" / "readme.png"
parser.add_argument("path", nargs="?", type=Path, default=default, help="where to write it")
path = parser.parse_args().path

returns = gi.log_returns(gi.datasets.load_ecb_rates().loc["2002":"2007"])
res = gi.GARCH.from_formula("JPY ~ arma(1, 0) + garch(1, 1)", returns).fit()
boot = res.bootstrap(reps=1999, rng=0)
persistence = boot.transform(lambda p: {"Persistence (alpha + beta)": p["alpha.L1"] + p["beta.L1"]})

with plt.rc_context({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False}):
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(8.4, 2.8), width_ratios=[3, 2], layout="constrained"
    )
    res.plot(ax=left)
    left.set_title("")
    left.set_title("Volatility of the yen against the euro", loc="left", fontsize="medium")
    left.set_ylabel("% a day")
    persistence.plot(ax=right)
    right.set_title("Residual bootstrap", loc="left", fontsize="medium")
    figure.savefig(path, dpi=110, metadata={"Software": None})
plt.close(figure)
