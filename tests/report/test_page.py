import os
import re
import subprocess

import pandas as pd
import pytest
from helpers import program, quiet, some_fish

import natmort as nm

NAMES = ["<script>document.title='x'</script>", "=1+1", "../x $\\frac$"]


def in_chromium(page, folder, width):
    """The page's DOM once loaded, with a probe of how wide it and its pictures came out."""
    probe = """<script>onload = () => document.body.dataset.probe = [innerWidth,
        document.documentElement.scrollWidth,
        Math.min(...[...document.images].map(i => i.naturalWidth))]</script>"""
    copy = folder / "probed.html"
    copy.write_text(re.sub("<meta http-equiv.*?>", probe, page.read_text("utf-8")), "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += f" --disable-component-update --disable-sync --window-size={width},900 --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        program("chromium"),
        *flags.split(),
        f"--user-data-dir={folder / 'profile'}",
        copy.as_uri(),
    ]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout


@pytest.mark.slow
@pytest.mark.pictures
@pytest.mark.parametrize("width", [500, 1300])
def test_the_page_works_offline_and_fits_the_window(result, tmp_path, width):
    nm.save(result, run_folder := tmp_path / "result")
    page = (run_folder / "report.html").read_text("utf-8")
    assert not re.search(r"""(src|href)=["'](?!data:)|<script|url\(""", page)
    dom = in_chromium(run_folder / "report.html", tmp_path, width)
    window, content, smallest_picture = map(
        int, re.search(r'data-probe="(.*?)"', dom)[1].split(",")
    )
    assert content <= window and smallest_picture > 100
    titles = re.findall("<h2>(.*?)</h2>", dom)
    assert (titles[0], titles[-1], len(titles)) == ("The answer", "Methods", 9)
    assert f">{pd.read_csv(run_folder / 'm_at_age.csv')['median'][0]:.2g}</td>" in dom


@pytest.mark.slow
def test_group_names_stay_text(tmp_path):
    fish = some_fish(300).table.rename(columns={"length": "length_cm"}).assign(site=NAMES * 100)
    with quiet():
        nm.run(fish, by="site", vary=["Linf"], out=tmp_path / "out", seed=1, copula_draws=200)
    dom = in_chromium(tmp_path / "out" / "report.html", tmp_path, 1300)
    assert "<title>Natural mortality" in dom and ">=1+1</td>" in dom and "&lt;script&gt;" in dom
    for name in ("growth", "m_at_age", "differences"):
        assert "'=1+1" in (tmp_path / "out" / f"{name}.csv").read_text()
