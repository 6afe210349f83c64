"""Draw the manual's pictures, from the simulated example: python tools/pictures.py"""

from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt

import natmort as nm

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
PANEL = (5.6, 3.6)  # inches


def picture(name: str, result: object, *plots: Callable[..., object], wider: float = 1) -> None:
    size = (PANEL[0] * len(plots) * wider, PANEL[1])
    figure, axes = plt.subplots(1, len(plots), figsize=size, layout="constrained", squeeze=False)
    for plot, ax in zip(plots, axes.flat, strict=True):
        plot(result, ax=ax)
    figure.supxlabel("Simulated fish", x=0.99, ha="right", size="small", color="grey")
    figure.savefig(FOLDER / f"{name}.png", dpi=130)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    first = nm.recommend(nm.example(), by="sex", seed=1)
    informed = nm.recommend(first, exploitation="light", direct_m="tagging=0.25±0.05")
    picture("overview", first, nm.plots.growth, nm.plots.mortality)
    picture("growth", first, nm.plots.growth, wider=1.25)
    picture("evidence", informed, nm.plots.evidence, wider=1.4)
    picture("m_at_age", informed, nm.plots.mortality, wider=1.25)
