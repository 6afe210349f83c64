"""The app in real Chromium, served from an installed wheel.

What needs no browser is in test_visit_simulated.py, which is quick.
"""

import http.client
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from browsing import Visitor, chromium, serving
from helpers import ROOT, cli, program, quiet, some_fish
from ss3_models import write_model
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import natmort as nm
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

    def new_visitor(width=1280, browser=browser, address=address):
        visitors.append(Visitor(browser, address, width))
        return visitors[-1]

    yield new_visitor
    for visitor in visitors:
        visitor.page.close()
    assert [fault for visitor in visitors for fault in visitor.faults] == []


def fitted(visitor, file, **entries):
    visitor.upload("start_fish", file).fill(age_unit="years", exploitation="unknown", **entries)
    assert visitor.press("Fit growth").state == "done"
    return visitor


def typed(visitor, **values):
    return visitor.click("start_values").fill(**values)


@pytest.fixture
def in_months(tmp_path):
    """The example's fish in months and mm, with headers that say neither."""
    fish = nm.read(nm.example()).table.query("age < 8")
    months = fish["age"] * 12 + fish.index % 12
    (tmp_path / "a").mkdir()
    table = pd.DataFrame({"age": months, "length": fish["length"] * 10, "sex": fish["sex"]})
    table.to_csv(tmp_path / "a" / "data.csv", index=False)
    return tmp_path / "a" / "data.csv"


# A whole visit


def test_from_the_example_to_a_spec_that_repeats_the_screen(visit, tmp_path, capsys):
    visitor = visit().click("start_example").fill(age_unit="years", exploitation="light")
    assert "1,200 aged simulated fish" in visitor.text("view-data")
    pooled = visitor.press("Fit growth").medians

    visitor.fill(curve="gompertz", by="sex", prior_Linf=["40", "80"])
    assert visitor.is_stale and visitor.medians == pooled and "Gompertz" in visitor.text("status")
    assert not visitor.press("Refit growth").is_stale and len(visitor.medians) == 2

    visitor.go("mortality").fill(tmax=["", "", "27", "", "22"], direct_m=["0.2", "0.05", "males"])
    assert "tmax (27 years) 0.20" in visitor.text("view-mortality")
    assert "direct: males" in visitor.text("view-mortality")

    with zipfile.ZipFile(visitor.go("save").download("Everything", tmp_path)) as archive:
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
        assert f"log-SD {row.log_sd:.2f}" in visitor.text("answer")

    later = visit().upload("open", tmp_path / "example_simulated_result.zip", spec)
    assert later.state == "done" and later.medians == visitor.medians
    assert later.values("tmax") == ["", "", "27", "", "22", ""]
    assert later.values("direct_m")[:3] == ["0.2", "0.05", "males"]
    assert later.go("growth").values("prior_Linf") == ["40", "80"]


def test_increments_and_telemetry_give_one_answer(visit):
    visitor = visit().upload("start_increments", nm.example("increments.csv")).press("Fit growth")
    assert "250 tagged fish" in visitor.text("view-growth")
    visitor.go("tags").go("telemetry").upload("telemetry_data", nm.example("telemetry.csv"))
    visitor.page.check("#telemetry_corpses_found")
    visitor.wait().fill(telemetry_searches_per_year="4").press("Fit the telemetry")
    evidence = visitor.go("mortality").text("view-mortality")
    assert "direct: telemetry" in evidence and "growth (" in evidence
    assert float(visitor.medians[0]) == pytest.approx(0.2, rel=0.2)  # the simulated truth


# A new file is a new analysis


def test_nothing_of_one_stock_serves_the_next(visit, fish_file):
    visitor = visit().click("start_example").fill(age_unit="years", exploitation="heavy")
    visitor.fill(where=["sex", "F"]).go("growth").fill(prior_Linf=["90", "99"])
    visitor.go("mortality").fill(tmax="60", direct_m=["0.09", "0.01"])
    visitor.go("data").upload("data", fish_file).click("accept")
    visitor.fill(age_unit="years", exploitation="unknown").press("Fit growth")
    alone = fitted(visit(), fish_file)
    assert visitor.text("bar") == alone.text("bar")
    assert visitor.text("view-growth") == alone.text("view-growth")


def test_units_are_asked_for_and_stay_with_their_file(visit, in_months, tmp_path):
    visitor = visit().upload("start_fish", in_months).fill(exploitation="none")
    assert visitor.error("age_unit") and visitor.error("length_unit")
    assert visitor.options("age_col")[0] == "age (found)"
    visitor.go("growth").page.get_by_text("Fit growth").click()
    assert visitor.arrive("data").state == "asking" and visitor.medians == []
    visitor.fill(age_unit="months", length_unit="mm").press("Fit growth")
    with quiet():
        expected = nm.recommend(in_months, age_unit="months", exploitation="none", seed=1)
    assert visitor.medians == [f"{expected.adult_m['median'].iloc[-1]:.2f}"]

    (tmp_path / "b").mkdir()
    nm.read(nm.example()).table[["age", "length"]].to_csv(tmp_path / "b" / "data.csv", index=False)
    visitor.go("data").upload("data", tmp_path / "b" / "data.csv").click("accept")
    assert visitor.values("age_unit") == visitor.values("length_unit") == [""]
    assert visitor.state == "asking" and visitor.medians == []


def test_a_species_is_chosen_from_a_list_and_named_in_the_answer(visit, tmp_path):
    names = ["cod", "haddock", "ling", "saithe", "whiting, blue"]
    fish = some_fish(1000).table[["age", "length"]].assign(species=names * 200)
    fish.rename(columns={"length": "length_cm"}).to_csv(tmp_path / "five.csv", index=False)
    visitor = visit().upload("start_fish", tmp_path / "five.csv")
    assert visitor.state == "asking" and visitor.page.locator(".error").count() == 0
    assert visitor.options("species")[1:] == [f"{name} (200 rows)" for name in names]
    visitor.fill(species=names[-1], age_unit="years", exploitation="none").press("Fit growth")
    assert names[-1] in visitor.text("stock") and "200 aged fish" in visitor.text("answer")


def test_a_refused_file_is_settled_by_choosing(visit, tmp_path):
    fish = some_fish(200).table
    lengths = {"fork_length": fish["length"] * 9, "total_length": fish["length"] * 10}
    fish[["age"]].assign(**lengths).to_csv(tmp_path / "two.csv", index=False)
    (tmp_path / "photo.csv").write_bytes(b"\x89PNG\0\0" + bytes(range(256)))
    visitor = visit().upload("open", tmp_path / "two.csv")
    assert "two.csv" in visitor.error("open")
    visitor.upload("start_fish", tmp_path / "photo.csv")
    assert "photo.csv is not text" in visitor.error("data")
    visitor.upload("data", tmp_path / "two.csv")
    assert visitor.error("data") == "" and visitor.error("length_col")
    visitor.fill(length_col="total_length", length_unit="mm")
    assert f"to {fish['length'].max():g} cm" in visitor.text("view-data")


# Nothing is lost


def test_back_forward_and_a_reload_keep_the_visit(visit, fish_file):
    visitor = fitted(visit(), fish_file).go("mortality").fill(tmax="27")
    page, answer = visitor.page, visitor.text("bar")
    page.go_back()
    assert "The fit converged" in visitor.arrive("growth").text("view-growth")
    page.go_back()
    assert visitor.arrive("data").values("age_unit") == ["years"]
    page.go_forward()
    page.go_forward()
    page.reload()
    assert visitor.arrive("mortality").text("bar") == answer and visitor.values("tmax")[0] == "27"
    page.fill("#taxon", "Gadidae")  # and the page is loaded again before that is sent
    page.reload()
    assert "Gadidae" in visitor.arrive("mortality").text("answer")


def test_nothing_unsaved_is_replaced_without_asking(visit, run_folder, tmp_path):
    visitor = typed(visit(), tmax="18")
    visitor.page.click("a.new")
    visitor.arrive("start").upload("open", *run_folder.glob("*.nc"))
    assert "has not been saved" in visitor.text("consent")
    assert visitor.click("decline").medians == ["0.30"]
    visitor.go("save").download("Everything", tmp_path)
    visitor.page.click("a.new")
    visitor.arrive("start").upload("open", *run_folder.glob("*.nc"))
    assert visitor.text("stock") == "fish.csv"


def test_a_visit_is_for_its_own_browser_alone(visit, browser, home, fish_file, address):
    own = browser.new_context()
    first = visit(browser=own).upload("start_fish", shutil.copy(fish_file, home / "private.csv"))
    assert first.page.url == f"{address}/#/data" and own.cookies() == []
    assert "private" not in visit(address=first.page.url).page.content()
    first.page.close()
    again = visit(browser=own, address=f"{address}/#/data")
    assert again.text("stock") == "private.csv"
    assert "private" not in visit(browser=own, address=again.page.url).page.content()  # a new tab

    assert list((home / "temp").rglob("private.csv"))
    again.go("save").click("end")
    assert not list((home / "temp").rglob("private.csv"))
    assert "private" not in again.page.content()


def test_cancelling_the_reading_of_a_file_says_so(visit, tmp_path):
    fish = some_fish(1000).table[["age", "length"]].rename(columns={"length": "length_cm"})
    pd.concat([fish] * 2000).to_csv(tmp_path / "large.csv", index=False)
    visitor = visit().upload("start_fish", tmp_path / "large.csv", wait=False).press("Cancel")
    assert "has not been read" in visitor.text("status")
    assert visitor.page.get_by_role("button", name="Fit growth").count() == 0
    assert "2,000,000 aged fish" in visitor.press("Read it again").text("view-data")


def test_bad_input_stands_beside_its_field_and_loses_nothing(visit, fish_file):
    visitor = fitted(visit(), fish_file).fill(prior_K=["0.3", "0.1"])
    assert visitor.error("prior_K") and visitor.values("prior_K") == ["0.3", "0.1"]
    visitor.fill(prior_K=["0.1", "0.3"], chains="many").press("Refit growth")
    assert "whole number" in visitor.error("chains")
    assert visitor.press("Undo changes").state == "done" and visitor.values("chains") == [""]

    answer = visitor.go("mortality").fill(value_tmat="4", tmax="18").medians
    visitor.fill(tmax=[None, "wide"])
    assert visitor.error("tmax") and visitor.error("value_tmat") == ""
    assert visitor.is_stale and visitor.medians == answer
    visitor.go("save").page.get_by_text("Show me").click()
    assert visitor.arrive("mortality").page.evaluate("document.activeElement.id") == "tmax"
    assert visitor.fill(tmax=["27", ""]).state == "done" and visitor.values("value_tmat")[0] == "4"


def test_typing_is_not_disturbed_by_the_answers_that_it_sets_off(visit):
    visitor = visit().click("start_values")
    visitor.page.locator("#tmax").press_sequentially("10.80", delay=550)
    assert visitor.wait().medians == ["0.50"] and visitor.values("tmax")[0] == "10.80"


# Real controls


def test_the_prior_follows_the_curve_and_two_fits_are_compared_at_800_px(visit, fish_file):
    visitor = fitted(visit(width=800), fish_file).fill(prior_K=["0.1", "0.4"], curve="logistic")
    assert visitor.boxes("prior_K").count() == 0
    visitor.fill(prior_k_logistic=["0.2", "0.9"], prior_Linf=["50", "70"]).press("Refit growth")
    assert visitor.state == "done" and "This fit The last fit" in visitor.text("view-growth")
    assert "The last fit is better" in visitor.text("view-ranking")  # which has the true curve
    is_cut = "[...document.querySelectorAll('.scroll')].some((x) => x.scrollWidth > x.clientWidth)"
    assert not visitor.page.evaluate(is_cut)


def test_the_largest_number_is_the_one_that_is_exported(visit, tmp_path):
    visitor = typed(visit(), tmax="20", value_k="0.4")
    name = "Jensen 1996: 1.5 K"
    assert (
        name
        in visitor.page.locator("#estimator optgroup[label='Needs K'] option").all_text_contents()
    )
    visitor.fill(estimator=name)
    largest = visitor.page.evaluate(
        """() => [...document.querySelectorAll("#app *")]
            .filter((x) => !x.children.length && /^0\\.\\d+$/.test(x.textContent))
            .map((x) => [parseFloat(getComputedStyle(x).fontSize), x.textContent])
            .sort((a, b) => b[0] - a[0])[0][1]"""
    )
    visitor.go("export").fill(program="sam", sam_ages=["1", "2"], sam_years=["2000", "2001"])
    exported = float(visitor.download("Download", tmp_path).read_text().split()[-1])
    assert exported == pytest.approx(0.6, rel=0.02) and largest == f"{exported:.2f}"


def test_a_fixed_m_has_no_prior_and_a_direct_estimate_is_not_asked_for_again(visit):
    visitor = typed(visit(), tmax="20", scale_to_value="0.2")
    assert visitor.medians == ["0.20"] and "log-SD" not in visitor.text("answer")
    assert "0.0000" not in visitor.text("app")
    assert "a direct estimate with" in visitor.fill(scale_to_value="").text("view-mortality")
    visitor.fill(direct_m=["0.25", "0.05"])
    assert "a direct estimate with" not in visitor.text("view-mortality")


def test_each_program_has_its_own_files_and_choices(visit, tmp_path):
    visitor = typed(visit(), tmax="18").go("export").fill(program="ss3", ss3_m="prior")
    visitor.upload("ss3_files", write_model(tmp_path), tmp_path / "data.ss")
    assert re.search(r"PRIOR\S* -1.6 -1.204", visitor.text("view-ss3"))
    (tmp_path / "new").mkdir()
    edited = visitor.download("Download control.ss", tmp_path / "new")
    female = read_control(edited, tmp_path / "data.ss").m_lines[0][0]
    assert [float(token.text) for token in female[3:5]] == pytest.approx([-1.204, 0.5], abs=2e-3)
    assert b"caf\xe9" in edited.read_bytes() and b"natmort-visit" not in edited.read_bytes()

    visitor.fill(program="sam")
    assert "control.ss" not in visitor.text("page-export") and len(visitor.options("sam_m")) == 2
    visitor.upload("sam_files", nm.example("old_nm.dat"))
    assert re.search(r"Age .*before .*after 1 \S+ 0.300", visitor.text("view-sam"))
    assert "control.ss" in visitor.fill(program="ss3").text("ss3_files-field")
    with zipfile.ZipFile(visitor.go("save").download("Everything", tmp_path)) as archive:
        assert archive.read("exports/ss3/control.ss") == edited.read_bytes()
        assert "exports/sam/nm.dat" in archive.namelist()


def test_it_works_by_keyboard_on_a_small_screen(visit):
    visitor = visit(width=400)
    page = visitor.page

    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("(x) => document.activeElement.matches(x)", selector):
                return
        pytest.fail(f"the Tab key does not reach {selector}")

    keys = {"#start_example": "Enter", "#age_unit": "y", "#exploitation": "l", "#fit *": "Enter"}
    for selector, key in (keys | {"nav [href='#/mortality']": "Enter", "#tmax": "9"}).items():
        tab_to(selector)
        page.keyboard.press(key)
        visitor.wait()
    assert "tmax (9 years)" in visitor.text("view-mortality")

    unlabelled = """[...document.querySelectorAll('.field :is(select, input:not([type=hidden]))')]
        .filter((x) => !x.labels[0] && !x.ariaLabel).length"""
    for step in ("data", "growth", "tags", "mortality", "export", "save"):
        visitor.go(step)
        page.evaluate("scrollTo(0, 5000)")
        assert page.evaluate(unlabelled) == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
        assert 0 < page.locator("#answer b").bounding_box()["y"] < 200


# Other visitors, and other pages


def test_two_visitors_fit_at_once(visit, fish_file, tmp_path):
    small = some_fish(300, seed=2).table.query("age < 9")[["age", "length"]]
    small.to_csv(tmp_path / "small.csv", index=False, header=["age", "length_cm"])
    first = visit().upload("start_fish", fish_file).fill(age_unit="years", exploitation="none")
    first.go("growth").fill(tune="100000", draws="10000", chains="12").page.click("#fit button")
    first.page.get_by_text("Sampling the growth fit").first.wait_for()
    second = fitted(visit(), tmp_path / "small.csv")
    assert first.state == "working" and "small.csv" not in first.page.content()
    assert first.press("Cancel").text("status") == "Cancelled."
    assert second.text("view-growth") == fitted(visit(), tmp_path / "small.csv").text("view-growth")


def test_users_text_stays_text(visit, tmp_path):
    fish = some_fish(300).table[["age", "length"]].rename(columns={"length": "length_cm"})
    file = {"name": "<b onmouseover=alert(3)>.csv", "mimeType": "text/csv"}
    file["buffer"] = fish.assign(**{IMAGE: [SCRIPT, "=1+1"] * 150}).to_csv(index=False).encode()
    visitor = fitted(visit(), file).fill(by=IMAGE).press("Refit growth")
    assert SCRIPT in visitor.text("answer") and SCRIPT in visitor.text("view-growth")
    assert visitor.go("mortality").fill(tmax=IMAGE).values("tmax")[0] == IMAGE
    assert SCRIPT in visitor.fill(tmax="").text("view-mortality")
    assert SCRIPT in visitor.go("at-age").text("view-at-age")
    visitor.go("export").fill(program="csv", csv_ages=["1", "3"], csv_caught_at="0.5")
    assert SCRIPT in visitor.page.text_content("#view-csv")
    assert "'=1+1" in visitor.go("save").download("adult_m.csv", tmp_path).read_text()
    assert visitor.page.locator("#app script, #app img:not([src^='data:'])").count() == 0


def test_a_file_over_the_limit_is_refused_before_it_is_sent(visit, fish_file, address):
    visitor = visit()
    visitor.page.evaluate("document.getElementById('uploads').dataset.mostBytes = 10")
    visitor.page.set_input_files("#upload_start_fish", fish_file)
    assert visitor.wait().error("start_fish").startswith("fish.csv holds more than 500 MB")
    too_long = {"Content-Length": "500000001"}
    assert request(address, "POST", "/session/x/upload/y", too_long).status == 413


@contextmanager
def nginx(folder, port, address):
    """A proxy with the manual's own block of settings."""
    manual = (ROOT / "docs" / "browser-and-r.md").read_text("utf-8")
    location = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
    temporary = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {} http { access_log off; "
        + "".join(f"{name}_temp_path {name}; " for name in temporary)
        + f"server {{ listen 127.0.0.1:{port}; {location} }} }}".replace(
            "http://127.0.0.1:8765", address
        )
    )
    command = [program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "errors.log"]
    with subprocess.Popen(command) as proxy:
        try:
            while not (folder / "nginx.pid").exists():
                assert proxy.poll() is None, (folder / "errors.log").read_text()
                time.sleep(0.05)
            yield
        finally:
            proxy.terminate()


def test_behind_nginx_a_dropped_connection_returns_to_the_visit(
    visit, address, fish_file, tmp_path
):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with nginx(tmp_path, port, address):
        visitor = fitted(visit(address=f"http://fish.example:{port}/natmort/"), fish_file)
        visitor.go("mortality")
        assert visitor.faults == []
    visitor.page.get_by_text("The connection was lost").wait_for()
    visitor.page.fill("#tmax", "27")
    with nginx(tmp_path, port, address):
        visitor.page.get_by_text("tmax (27 years)").wait_for()
        assert visitor.go("save").download("adult_m.csv", tmp_path).read_text().count("\n") > 2
        visitor.page.close()
    visitor.faults.clear()  # of the tries to connect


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

    websocket = f"{address.replace('http', 'ws')}/websocket/"
    for origin in (address, "https://fish.example"):
        with connect(websocket, origin=origin, proxy=None) as connection:
            assert "sessionId" in connection.recv()
    for origin in ("https://other.example", "http://127.0.0.1:1", "null"):
        with pytest.raises(InvalidStatus, match="403"):
            connect(websocket, origin=origin, proxy=None)
        assert request(address, "POST", "/session/x/upload/y", {"Origin": origin}).status == 403
