"""How soon the app answers, against ``fit_growth`` alone: app.py HAKE.csv

It needs ``chromium`` on the PATH. Each time runs from the visitor's action to the moment when the
page holds the new answer, or the new plot.
"""

import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from speed import report

import natmort as nm

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from browsing import Visitor, chromium, serving

REPEATS = 9
SECONDS_TO_CHOOSE_A_FILE = 15
# For each element, the seconds from the next click or key until it holds its new content.
_START_THE_CLOCKS = """(ids) => {
    let began;
    for (const kind of ["click", "keydown"])
        addEventListener(kind, () => (began = performance.now()), { once: true, capture: true });
    const isCurrent = (id) =>
        document.querySelector(id === "bar" ? "#bar:not(.stale) b" : `#${id}[data-state=current]`);
    window.clocks = Promise.all(ids.map((id) => new Promise((done) => {
        let hasLapsed = !isCurrent(id);
        new MutationObserver(() => {
            if (hasLapsed && isCurrent(id)) done((performance.now() - began) / 1000);
            hasLapsed ||= !isCurrent(id);
        }).observe(document.body, { attributes: true, childList: true, subtree: true });
    })));
}"""


def seconds_until(visitor: Visitor, action: Callable[[], None], *ids: str) -> list[float]:
    visitor.page.evaluate(_START_THE_CLOCKS, ids)
    action()
    seconds = visitor.page.evaluate("window.clocks")
    visitor.wait()
    return seconds


def fit_alone(hake: Path, seed: int) -> float:
    began = time.perf_counter()
    nm.fit_growth(hake, seed=seed)
    return time.perf_counter() - began


def main(hake: Path, log: Path) -> None:
    fit_alone(hake, 0)
    alone, refits, changes = [], [], []
    with serving(log) as address, chromium(shutil.which("chromium")) as browser:
        visitor = Visitor(browser, address)
        page = visitor.page
        time.sleep(SECONDS_TO_CHOOSE_A_FILE)
        visitor.upload("start_fish", hake).fill(age_unit="years", exploitation="moderate")
        visitor.go("growth")
        (first,) = seconds_until(visitor, lambda: page.click("#fit button"), "view-growth")
        for seed in range(2, 2 + REPEATS):
            alone.append(fit_alone(hake, seed))
            visitor.go("growth").fill(seed=str(seed))
            refits.append(
                seconds_until(visitor, lambda: page.click("#fit button"), "view-growth", "bar")
            )
            visitor.go("mortality")
            page.fill("#tmax", str(20 + seed))
            changes.append(
                seconds_until(
                    visitor, lambda: page.keyboard.press("Enter"), "bar", "view-mortality"
                )
            )

    fit = statistics.median(alone)
    curve, new_m = map(statistics.median, zip(*refits, strict=True))
    answer, evidence = map(statistics.median, zip(*changes, strict=True))
    print(f"fit_growth alone takes {fit:.2f} s, and a visitor's first fit {first:.2f} s.")
    report("A refit: its M, plot and diagnostics", curve / fit, "<=", 2)
    report("A refit: its M", new_m / fit, "<=", 2)
    report("A change of tmax: its M", answer / fit, "<=", 1)
    report("A change of tmax: its evidence", evidence / fit, "<=", 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch) / "log")
