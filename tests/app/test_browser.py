"""The app in real Chromium, served from an installed wheel.

What needs no browser is in test_visit_simulated.py, which is quick.
"""

import http.client
import os
import re
import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from browsing import Visitor, chromium, serving
from helpers import ROOT, cli, program, some_fish
from ss3_models import write_model
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from natmort.assessment.ss3.control import read_control
from natmort.core.digits import estimate_and_interval

pytestmark = pytest.mark.slow

SCRIPT = "<script>alert(1)</script>"
IMAGE = '"><img src=x onerror=alert(2)>'


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder outside the checkout, with the wheel installed in it."""
    home = tmp_path_factory.mktemp("app")
    python = [sys.executable, "-m"]
    subprocess.run([*python, "build", "--wheel", "--no-isolation", "-o", home, ROOT], check=True)
    install = ["pip", "install", "--no-deps", "--no-index", "--target", home / "site"]
    subprocess.run([*python, *install, *home.glob("*.whl")], check=True)
    (home / "temp").mkdir()
    return home


@pytest.fixture(scope="module")
def address(home):
    environment = os.environ | {"PYTHONPATH": str(home / "site"), "TMPDIR": str(home / "temp")}
    where = [sys.executable, "-c", "import natmort; print(natmort.__file__)"]
    imported = subprocess.check_output(where, env=environment, cwd=home, text=True)
    assert Path(imported.strip()).is_relative_to(home / "site")
    with serving(home / "log", env=environment, cwd=home) as address:
        yield address
    assert "Traceback" not in (home / "log").read_text()
    assert not list((home / "temp").glob("natmort-*"))


@pytest.fixture(scope="module")
def browser():
    with chromium(program("chromium")) as browser:
        yield browser


@pytest.fixture
def visit(browser, address):
    """Each call opens a page. None may have had an error, or asked another host for anything."""
    visitors = []

    def new_visitor(width=1280):
        visitors.append(Visitor(browser, address, width))
        return visitors[-1]

    yield new_visitor
    for visitor in visitors:
        visitor.page.close()
    assert [fault for visitor in visitors for fault in visitor.faults] == []


def fitted(visitor, file):
    visitor.upload("data", file)
    visitor.click("update")
    assert visitor.state == "done"
    return visitor


def test_from_the_example_to_a_spec_that_repeats_the_screen(visit, tmp_path, capsys):
    visitor = visit()
    visitor.click("example")
    assert "1,200 aged simulated fish" in visitor.text("view_data")
    visitor.click("update")
    pooled = visitor.medians

    visitor.choose(curve="gompertz", by="sex")
    visitor.type(prior_Linf="40..80")
    assert visitor.is_stale and visitor.medians == pooled
    assert "Growth curve = Gompertz" in visitor.text("status")
    visitor.click("update")
    assert not visitor.is_stale and len(visitor.medians) == 2
    assert "This fit The last fit" in visitor.text("view_fit")
    assert "The fit converged" in visitor.text("view_fit")

    visitor.go("mortality")
    visitor.type(tmax="F=27,M=22", direct_m="tags=0.2+-0.05")
    assert "tmax (27 years) 0.20" in visitor.text("view_evidence")
    assert "Maximum age = F=27,M=22" in visitor.text("view_evidence")
    visitor.go("estimators")
    assert "females hamel_cope_tmax 0.20" in visitor.text("view_estimators")
    visitor.go("schedule")
    visitor.page.locator("#view_schedule summary").first.click()
    at_age = visitor.text("view_schedule")

    visitor.go("save")
    with zipfile.ZipFile(visitor.download("Everything", tmp_path)) as archive:
        archive.extractall(tmp_path / "saved")
    spec = visitor.download("The spec", tmp_path)
    assert "<h1>Natural mortality" in visitor.download("The report", tmp_path).read_text("utf-8")
    shutil.copy(tmp_path / "saved" / "inputs" / "example_simulated.csv", tmp_path)
    assert cli(capsys, "run", spec, "--out", tmp_path / "out")[0] == 0
    for name in ("adult_m.csv", "m_at_age.csv", "growth.csv"):
        assert (tmp_path / "out" / name).read_text() == visitor.download(name, tmp_path).read_text()
    repeated = pd.read_csv(tmp_path / "out" / "adult_m.csv").query("source == 'recommended'")
    for row in repeated.itertuples():
        median, interval = estimate_and_interval(row.median, row.low, row.high)
        assert f"{median} 95%: {interval}" in visitor.text("answer")
    assert f"females 1 {pd.read_csv(tmp_path / 'out' / 'm_at_age.csv')['median'][0]:.2g} " in at_age
    for path in (tmp_path / "saved").glob("*.*"):
        assert b"natmort-visit" not in path.read_bytes(), path.name

    later = visit()
    later.upload("open", tmp_path / "natmort_result.zip")
    assert later.state == "done" and later.medians == visitor.medians
    assert later.page.input_value("#tmax") == "F=27,M=22"
    assert later.page.input_value("#by") == "sex" and later.page.input_value("#priors") == ""
    later.type(tmax="F=40,M=40")
    assert later.state == "done" and max(later.medians) < min(visitor.medians)


def test_a_view_is_called_current_only_once_its_content_is_there(visit):
    visitor = visit()
    visitor.page.evaluate(
        """() => {
            const content = document.getElementById("view_data");
            window.whenCurrent = [];
            const isAtRest = () => document.getElementById("app").dataset.state !== "working";
            const isCurrent = () => content.parentElement.dataset.state === "current";
            const hasFile = () => document.querySelector(".has-file");
            new MutationObserver(() => {
                if (hasFile() && isAtRest() && isCurrent()) whenCurrent.push(content.innerText);
            }).observe(document.getElementById("app"), { attributes: true, subtree: true });
        }"""
    )
    visitor.click("example")
    seen = visitor.page.evaluate("whenCurrent")
    assert seen and all("1,200 aged simulated fish" in text for text in seen)


def test_from_typed_values_into_a_model(visit, tmp_path):
    visitor = visit()
    visitor.click("type_values")
    visitor.type(tmax="18")
    assert visitor.medians == ["0.30"]  # 5.4 / 18

    control = write_model(tmp_path)
    visitor.go("export")
    visitor.upload("export_files", control, tmp_path / "data.ss")
    visitor.choose(export_m="prior")
    visitor.click("export")
    changes = visitor.text("view_export")
    assert re.search(r"female M, INIT from 0.2 to .* PRIOR from -1.6 to -1.204", changes)
    (tmp_path / "new").mkdir()
    edited = visitor.download("Download control.ss", tmp_path / "new")
    female = read_control(edited, tmp_path / "data.ss").m_lines[0][0]
    assert [float(token.text) for token in female[3:5]] == pytest.approx([-1.204, 0.5], abs=2e-3)
    assert b"caf\xe9" in edited.read_bytes() and b"natmort-visit" not in edited.read_bytes()

    link = visitor.page.evaluate("document.querySelector('#view_export a').href")
    visitor.go("mortality")
    visitor.type(tmax="20")
    visitor.go("export")
    assert visitor.page.locator("[data-view=view_export] .stale-mark").is_visible()
    assert not visitor.page.locator("#view_export a").is_visible()
    assert visitor.page.request.get(link).status == 410


def test_a_refused_file_is_settled_by_choosing(visit, tmp_path):
    fish = some_fish(200).table
    columns = {
        "age": fish["age"],
        "fork_length": fish["length"] * 9,
        "total_length": fish["length"] * 10,
    }
    pd.DataFrame(columns).to_csv(tmp_path / "two.csv", index=False)
    (tmp_path / "photo.csv").write_bytes(b"\x89PNG\0\0" + bytes(range(256)))
    visitor = visit()
    visitor.go("mortality")
    visitor.type(tmax="25")
    visitor.go("data")
    visitor.upload("data", tmp_path / "photo.csv")
    assert "photo.csv is not text" in visitor.error("data")
    visitor.upload("data", tmp_path / "two.csv")
    assert visitor.error("data") == "" and visitor.state == "failed"
    assert visitor.error("length_col").endswith("Choose one with “Length column”.")
    visitor.choose(length_col="total_length")
    assert "file units" in visitor.text("view_data")
    visitor.choose(length_unit="mm")
    assert f"to {fish['length'].max():g} cm" in visitor.text("view_data")
    visitor.click("update")
    assert visitor.state == "done" and "Maximum age = 25" in visitor.text("answer")


def test_bad_input_stands_beside_its_field_and_loses_nothing(visit, fish_file):
    visitor = fitted(visit(), fish_file)
    answer = visitor.medians
    visitor.unfold()
    visitor.type(chains="many", prior_K="0.3..0.1")
    assert "whole number" in visitor.error("chains") and "lower end" in visitor.error("prior_K")
    visitor.click("undo")
    assert visitor.state == "done" and visitor.page.input_value("#chains") == ""

    visitor.go("mortality")
    visitor.type(value_tmat="4", tmax="F=18,M=13")
    assert "group" in visitor.error("tmax") and visitor.error("value_tmat") == ""
    assert visitor.is_stale and visitor.medians == answer
    visitor.go("save")
    visitor.click("show-problem")
    assert visitor.page.evaluate("document.activeElement.id") == "tmax"
    assert visitor.page.input_value("#tmax") == "F=18,M=13"
    visitor.type(tmax="27")
    assert visitor.state == "done" and visitor.page.input_value("#value_tmat") == "4"


def test_a_long_fit_holds_up_nobody_and_can_be_cancelled(visit, fish_file, tmp_path):
    first = fitted(visit(), fish_file)
    answer = first.text("answer")
    first.unfold()
    first.type(tune="100000", draws="10000", chains="12")
    first.page.click("#update")
    first.page.get_by_text("Sampling the growth fit").wait_for()

    second = visit()
    assert second.text("answer") == "No answer yet" and second.page.input_value("#tune") == ""
    second.click("type_values")
    second.type(tmax="9")
    assert second.medians == ["0.60"]
    first.page.fill("#prior_Linf", "50..70")
    assert first.state == "working" and first.page.locator("#progress").is_visible()

    first.click("cancel")
    assert first.text("status").startswith("Cancelled.") and first.is_stale
    assert first.text("answer") == answer and first.page.input_value("#prior_Linf") == "50..70"
    first.type(tune="", draws="", chains="")
    first.click("update")
    assert first.state == "done"


def test_two_visitors_fit_at_once_and_their_files_go_with_them(visit, home, fish_file, tmp_path):
    small = some_fish(300, seed=2).table.query("age < 9")[["age", "length"]]
    small.to_csv(tmp_path / "private.csv", index=False, header=["age", "length_cm"])
    first, second = visit(), visit()
    first.upload("data", fish_file)
    second.upload("data", tmp_path / "private.csv")
    first.page.click("#update")
    second.click("update")
    first.wait()
    assert "private" in second.page.content() and "private" not in first.page.content()
    alone = fitted(visit(), tmp_path / "private.csv")
    assert second.text("view_fit") == alone.text("view_fit") != first.text("view_fit")

    assert len(list((home / "temp").rglob("private.csv"))) == 2
    second.page.close()
    alone.page.close()
    for _ in range(600):
        if not (left := list((home / "temp").rglob("private.csv"))):
            break
        time.sleep(0.1)
    assert left == [] and list((home / "temp").rglob(fish_file.name))


def test_users_text_stays_text(visit, tmp_path):
    fish = some_fish(300).table[["age", "length"]].rename(columns={"length": "length_cm"})
    file = {"name": "<b onmouseover=alert(3)>.csv", "mimeType": "text/csv"}
    file["buffer"] = fish.assign(**{IMAGE: [SCRIPT, "=1+1"] * 150}).to_csv(index=False).encode()
    visitor = visit()
    visitor.upload("data", file)
    visitor.go("growth")
    visitor.choose(by=IMAGE)
    visitor.click("update")
    assert SCRIPT in visitor.text("answer") and SCRIPT in visitor.text("view_fit")
    visitor.go("mortality")
    visitor.type(tmax=IMAGE)
    assert IMAGE.partition("=")[2] in visitor.error("tmax")
    visitor.type(tmax="")
    for view in ("evidence", "schedule"):
        visitor.go(view)
        assert SCRIPT in visitor.text(f"view_{view}")
    visitor.go("export")
    visitor.choose(export_to="csv")
    visitor.type(export_ages="1:3", export_caught_at="0.5")
    visitor.click("export")
    assert SCRIPT in visitor.text("view_export")
    visitor.go("save")
    assert "'=1+1" in visitor.download("adult_m.csv", tmp_path).read_text()
    assert visitor.page.locator("#app script, #app b, #app img:not([src^='data:'])").count() == 0


def test_no_path_opens_a_file_on_the_server(visit, fish_file, tmp_path):
    visitor = visit()
    stated = {"name": "fish.csv", "size": 1, "type": "text/csv", "datapath": str(fish_file)}
    visitor.page.evaluate("(file) => Shiny.setInputValue('data', [file])", stated)
    visitor.wait()
    assert "did not arrive" in visitor.error("data") and fish_file.exists()

    (tmp_path / "run.toml").write_text(f"data = '{fish_file}'\ntmax = 30")
    visitor.upload("open", tmp_path / "run.toml")
    visitor.click("update")
    assert visitor.error("data") == "This needs fish.csv, which is not here yet. Choose it."
    visitor.go("growth")
    visitor.unfold()
    visitor.type(selectivity=str(fish_file))
    assert "takes numbers" in visitor.error("selectivity")
    visitor.type(selectivity="")
    visitor.go("data")
    assert "Maximum age = 30" in fitted(visitor, fish_file).text("answer")


def test_a_file_over_the_limit_is_refused_before_it_is_sent(visit, fish_file, address):
    visitor = visit()
    visitor.page.evaluate("document.getElementById('app').dataset.mostBytes = 10")
    visitor.upload("data", fish_file)
    assert visitor.error("data").startswith("fish.csv holds more than 500 MB")
    too_long = {"Content-Length": "500000001"}
    assert request(address, "POST", "/session/x/upload/y", too_long).status == 413


def test_an_opened_result_takes_its_fish_later(visit, run_folder, fish_file, tmp_path):
    visitor = visit()
    visitor.upload("open", *run_folder.glob("*.nc"))
    visitor.type(tmax="30")
    answer = visitor.medians
    visitor.go("data")
    visitor.upload("data", fish_file)
    assert visitor.state == "done" and visitor.medians == answer
    assert visitor.page.input_value("#prior_K") == "" and visitor.page.input_value("#tmax") == "30"
    assert visitor.page.locator("#view_data").is_visible()
    visitor.go("save")
    with zipfile.ZipFile(visitor.download("Everything", tmp_path)) as archive:
        assert archive.read("inputs/fish.csv") == fish_file.read_bytes()


def test_a_choice_for_one_file_or_program_does_not_serve_the_next(visit, fish_file):
    visitor = visit()
    visitor.upload("data", fish_file)
    visitor.choose(age_unit="months")
    visitor.click("example")
    assert "Cleared “Age unit”, which you chose for fish.csv" in visitor.text("status")
    assert "ages 1 to 21 years" in visitor.text("view_data")
    visitor.click("type_values")
    visitor.type(tmax="F=20,M=10")
    visitor.go("export")
    visitor.unfold()
    visitor.choose(export_to="sam", export_group="F")
    visitor.choose(export_to="Stock Synthesis (SS3)")
    assert visitor.page.input_value("#export_group") == ""
    assert "Cleared “Group”" in visitor.text("status")


def test_it_works_by_keyboard_on_a_small_screen(visit):
    visitor = visit(width=800)
    page = visitor.page

    def tab_to(id):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.id") == id:
                return
        pytest.fail(f"the Tab key does not reach {id}")

    for button in ("example", "update"):
        tab_to(button)
        page.keyboard.press("Enter")
        visitor.wait()
    page.focus("#step .active")
    page.keyboard.press("ArrowRight")
    tab_to("tmax")
    page.keyboard.type("27\n")
    visitor.wait()
    assert "Maximum age = 27" in visitor.text("answer")

    visitor.unfold()
    unlabelled = (
        "[...document.querySelectorAll('.field [aria-describedby]')].filter((x) => !x.labels[0])"
    )
    assert page.evaluate(unlabelled) == []
    for step in ("data", "growth", "mortality", "export", "save"):
        visitor.go(step)
        page.evaluate("scrollTo(0, 5000)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 800
        assert 0 < page.locator("#answer strong").bounding_box()["y"] < 150


def request(address, method, path, headers):
    connection = http.client.HTTPConnection(address.removeprefix("http://"))
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        return response


def test_other_pages_cannot_drive_it(address):
    assert address.startswith("http://127.0.0.1:")
    own = request(address, "GET", "/", {})
    assert own.status == 200 and "frame-ancestors 'self'" in own.headers["Content-Security-Policy"]
    for host, status in {"localhost:1": 200, "fish.example": 200, "other.example": 403}.items():
        assert request(address, "GET", "/", {"Host": host}).status == status

    socket = f"{address.replace('http', 'ws')}/websocket/"
    for origin in (address, "https://fish.example"):
        with connect(socket, origin=origin, proxy=None) as connection:
            assert "sessionId" in connection.recv()
    for origin in ("https://other.example", "http://127.0.0.1:1", "null"):
        with pytest.raises(InvalidStatus, match="403"):
            connect(socket, origin=origin, proxy=None)
        assert request(address, "POST", "/session/x/upload/y", {"Origin": origin}).status == 403
