"""Draw the README's figure: python docs/tools/readme_figure.py GERMANY"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import exogrid
from exogrid.core.plotting import CONTROLLER_COLOURS

LABELS = {"dispatch": "without a model (dispatch)", "classical": "with the fitted model"}

result = exogrid.run(
    "50Hertz,Amprion,TenneT,TransnetBW",
    "2024-06-12",
    sys.argv[1],
    design_options={"network": "typical-50", "controllers": list(LABELS)},
)
totals = result.trajectories.groupby(["controller", "t_s"]).sum(numeric_only=True) / 1000
figure = Figure(figsize=(9, 3), layout="constrained")
load, regulation = figure.subplots(1, 2, width_ratios=(2, 3))
for name, label in LABELS.items():
    own = totals.loc[name]
    regulation.plot(
        own.index / 3600, own["regulation_mw"], color=CONTROLLER_COLOURS[name], label=label
    )
load.plot(own.index / 3600, -own["injection_mw"], color="k")
load.set(title="Load less wind and solar", ylim=(0, None))
regulation.set(title="Regulation that feedback had to add")
for axes in (load, regulation):
    axes.set(xlabel="12 June 2024, UTC", ylabel="GW, Germany's four areas", xlim=(0, 24))
    axes.set_xticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6")
regulation.legend(loc="lower right", frameon=False)
figure.savefig(Path(__file__).parents[1] / "figures" / "real-day.png", dpi=130)
