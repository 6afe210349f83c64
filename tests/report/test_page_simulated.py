"""The report of simulated fish, read without a browser."""

import base64
import io
import re
from html.parser import HTMLParser

import pandas as pd
import pytest
from helpers import quiet, some_fish
from matplotlib.image import imread

import natmort as nm

NAMES = ["<script>document.title='x'</script>", "=1+1", "../x $\\frac$"]


class Page(HTMLParser):
    """Its tags, and each piece of text beside the tag that was last opened."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self.texts = [""], []
        self.feed((folder / "report.html").read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        if data.strip():
            self.texts.append((self.tags[-1], data))


@pytest.mark.pictures
def test_the_page_needs_nothing_else_and_holds_the_results_numbers(result, tmp_path):
    nm.save(result, run_folder := tmp_path / "result")
    text = (run_folder / "report.html").read_text("utf-8")
    assert not re.search(r"""(src|href)=["'](?!data:)|<script|url\(""", text)
    page = Page(run_folder)
    pictures = re.findall(r'src="data:image/png;base64,(.*?)"', text)
    assert len(pictures) == page.tags.count("img") > 3
    assert all(imread(io.BytesIO(base64.b64decode(x))).shape[1] > 100 for x in pictures)
    titles = [words for tag, words in page.texts if tag == "h2"]
    assert (titles[0], titles[-1]) == ("The answer", "Methods")
    assert ("td", f"{pd.read_csv(run_folder / 'm_at_age.csv')['median'][0]:.2g}") in page.texts


def test_group_names_stay_text(tmp_path):
    fish = some_fish(300).table.rename(columns={"length": "length_cm"}).assign(site=NAMES * 100)
    with quiet():
        nm.run(fish, by="site", vary=["Linf"], out=tmp_path, seed=1, copula_draws=200)
    page = Page(tmp_path)
    assert "script" not in page.tags and all(("td", name) in page.texts for name in NAMES)
    for name in ("growth", "m_at_age", "differences"):
        assert "'=1+1" in (tmp_path / f"{name}.csv").read_text()
