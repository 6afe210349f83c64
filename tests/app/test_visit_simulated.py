"""Whole visits without a browser. The app is called in this process, as its page would call it."""

import asyncio
import html
import io
import json
import re
import zipfile

import pandas as pd
import pytest
from helpers import RELEASED, quiet
from ss3_models import write_model

import natmort as nm
from natmort.app import create_app
from natmort.assessment.ss3.control import read_control

SCRIPT = "<script>x</script>"
PATIENCE = 300  # seconds, so that a fault cannot hang the tests


class Server:
    def __init__(self, runner, **options):
        self.app, self._runner = create_app(["fish.example", "one.example:8443"], **options), runner

    def run(self, coroutine):
        return self._runner.run(asyncio.wait_for(coroutine, PATIENCE))

    @staticmethod
    def scope(kind, address, headers):
        path, _, query = address.partition("?")
        headers = {"host": "localhost"} | headers
        return {
            "type": kind,
            "asgi": {"spec_version": "2.4"},
            "path": f"/{path}",
            "query_string": query.encode(),
            "headers": [(name.encode(), value.encode()) for name, value in headers.items()],
        }

    def request(self, address, body=None, **headers):
        """The status, headers and body of the response."""
        sent = []

        async def receive():
            return {"type": "http.request", "body": body or b""}

        async def send(message):
            sent.append(message)

        scope = self.scope("http", address, {"content-length": str(len(body or b""))} | headers)
        self.run(self.app(scope | {"method": "GET" if body is None else "POST"}, receive, send))
        body = b"".join(message.get("body", b"") for message in sent)
        return sent[0]["status"], dict(sent[0]["headers"]), body


class Visitor:
    """It keeps the last screen that it was sent, as ``html``, and its views."""

    def __init__(self, server, token="", last_token="", **headers):
        self.server, self.token, self._last_token = server, token, last_token
        self.page, self.html, self.views, self._acts, self._is_busy = "start", "", {}, 0, True
        self._sent, self._received = asyncio.Queue(), asyncio.Queue()
        self._sent.put_nowait({"type": "websocket.connect"})
        scope = server.scope("websocket", "websocket/", headers)

        async def connect():
            self._task = asyncio.create_task(server.app(scope, self._sent.get, self._received.put))
            return await self._received.get()

        self.is_accepted = server.run(connect())["type"] == "websocket.accept"
        if self.is_accepted:
            self._send(method="init", data={})
            self.act("nothing")

    def _send(self, **message):
        self._sent.put_nowait({"type": "websocket.receive", "text": json.dumps(message)})

    def next(self):
        message = json.loads(self.server.run(self._received.get())["text"])
        assert not message.get("errors")
        if screen := message.get("custom", {}).get("screen"):
            self.html, self.token = screen["html"], screen["visit"]
            self.page = screen["go"] or self.page
            self._is_busy = screen["actsDone"] < self._acts or 'aria-busy="true"' in self.html
            self.views |= dict(re.findall(r'id="content-([\w-]+)">(.*)', self.html, re.S))
        return message

    def _ask(self, method, *arguments):
        self._send(method=method, args=arguments, tag=1)
        while "response" not in (message := self.next()):
            pass
        return message["response"].get("value")

    def act(self, act, id="", texts=(), wait=True, analysis=None):
        self._acts += 1
        self._is_busy = True
        analysis = analysis or self.find('data-analysis="(.*?)"')
        act = {"number": self._acts, "analysis": analysis, "act": act, "id": id, "texts": texts}
        page = {"visit": self.token, "last_visit": self._last_token, "page": self.page}
        self._send(method="update", data={"page": page | {"is_narrow": False, "acts": [act]}})
        while wait and self._is_busy:
            self.next()
        is_behind = wait and self.find('data-page="(.*?)"') != self.page
        return self.act("nothing") if is_behind else self

    def enter(self, **entries):
        for id, texts in entries.items():
            if isinstance(texts, str):  # a value for all fish has a label before it, and an SD
                texts = ["", texts, ""] if id == "tmax" or id.startswith("value_") else [texts]
            self.act("enter", id, texts)
        return self

    def go(self, page):
        self.page = page
        return self.act("nothing")

    def upload(self, id, *paths):
        files = [{"name": x.name, "size": x.stat().st_size, "type": ""} for x in paths]
        job = self._ask("uploadInit", files)
        for path in paths:
            assert self.server.request(job["uploadUrl"], path.read_bytes())[0] == 200
        self._ask("uploadEnd", job["jobId"], f"upload_{id}")
        return self.act("nothing", analysis="none")

    def find(self, pattern):
        return next(iter(re.findall(pattern, self.html, re.S)), "")

    def view(self, page, name=None):
        return plain(self.go(page).views[name or page])

    def error(self, id):
        return plain(self.find(f'id="{id}-error" role="alert">(.*?)</div>'))

    def link(self, text):
        return html.unescape(self.find(f'href="([^"]*)" download>{text}'))

    def download(self, text):
        assert self.link(text), plain(self.html)
        status, _, body = self.server.request(self.link(text))
        assert status == 200
        return body

    @property
    def state(self):
        return self.find('data-state="(.*?)"')

    @property
    def medians(self):
        return re.findall("<b>(.*?)</b>", self.find('id="answer"(.*?)</section>'))

    def leave(self):
        self._sent.put_nowait({"type": "websocket.disconnect", "code": 1000})
        self.server.run(self._task)


def plain(markup):
    return " ".join(html.unescape(re.sub("<.*?>", " ", markup, flags=re.S)).split())


@pytest.fixture(scope="module")
def runner():
    with asyncio.Runner() as runner, pytest.MonkeyPatch.context() as patch:
        patch.setattr("natmort.app.steps.warm_up", lambda: None)
        patch.setattr("natmort.app.views.draw_sample", lambda: None)
        yield runner


@pytest.fixture(scope="module")
def server(runner):
    return Server(runner)


@pytest.fixture
def visit(server, tmp_path, monkeypatch):
    """Each call opens a page. The visits' files are kept in the folder temp."""
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temp"))
    visitors = []

    def new_visitor(server=server, **given):
        visitors.append(Visitor(server, **given))
        return visitors[-1]

    yield new_visitor
    for visitor in visitors:
        visitor.leave()


def typed(visitor, **values):
    return visitor.act("start", "values").enter(**values)


def settled(visitor, file):
    return visitor.upload("start_fish", file).enter(age_unit="years", exploitation="unknown")


def unpacked(visitor, folder):
    with zipfile.ZipFile(io.BytesIO(visitor.go("save").download("Everything"))) as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.slow
def test_from_fish_to_a_saved_result_that_opens_and_repeats(visit, fish_file, tmp_path):
    visitor = settled(visit(), fish_file).enter(copula_draws="500")
    assert "400 aged fish" in visitor.view("data") and visitor.state == "ready"
    visitor.act("fit", "growth")
    Linf = re.search(r"Linf \(cm\) ([\d.]+)", visitor.view("growth"))[1]
    assert float(Linf) == pytest.approx(60, rel=0.03)
    with_the_fit = visitor.go("save").download("m_at_age.csv")
    assert "tmax (27 years) 0.20" in visitor.enter(tmax="27").view("mortality")  # 5.4 / 27
    assert re.search(r"Hamel & Cope 2022 \S* ?0.20 ", visitor.view("estimators"))
    assert visitor.enter(tmax="").go("save").download("m_at_age.csv") == with_the_fit

    answer = visitor.enter(tmax="27").medians
    assert visitor.enter(curve="gompertz").state == "stale" and visitor.medians == answer
    assert not visitor.link("Everything")
    assert visitor.act("undo").state == "done"

    saved = unpacked(visitor, tmp_path / "saved")
    assert (saved / "inputs" / "fish.csv").read_bytes() == fish_file.read_bytes()
    assert not any(b"natmort-visit" in x.read_bytes() for x in saved.glob("*.*"))
    with quiet():
        again = nm.run(saved / "run.toml").adult_m.set_index("source")["median"]
    assert list(pd.read_csv(saved / "adult_m.csv")["median"]) == pytest.approx(list(again), 1e-5)
    assert answer == [f"{again['recommended']:.2f}"]

    (tmp_path / "saved.zip").write_bytes(visitor.download("Everything"))
    later = visit().upload("open", tmp_path / "saved.zip")
    assert later.state == "done" and later.medians == answer
    assert float(later.enter(tmax="54").medians[0]) == pytest.approx(float(answer[0]) / 2, rel=0.2)


@pytest.mark.slow
def test_a_fault_in_the_inputs_of_m_does_not_cost_the_fit(visit, fish_file):
    visitor = settled(visit(), fish_file).enter(tmax=["F", "18", "", "M", "13", ""])
    assert "converged" in visitor.act("fit", "growth").view("growth")
    assert visitor.go("mortality").error("tmax") and visitor.medians == []
    assert visitor.enter(tmax="27").state == "done"
    visitor.enter(tmax="2o", curve="gompertz").act("fit", "growth").act("undo")
    assert visitor.state == "done" and "k_gompertz" in visitor.view("growth")


@pytest.mark.slow
def test_a_study_of_tags_counts_in_the_answer_and_is_saved(visit, tmp_path):
    stated = {"reporting": ("0.6", "0.05"), "tag_survival": ("0.95", ""), "shedding": ("0", "")}
    visitor = visit().act("start", "tags").upload("tags_data", nm.example("tag_returns.csv"))
    assert visitor.act("fit", "tags").state == "asking" and visitor.error("tags_reporting")
    visitor.enter(**{f"tags_{name}": x for name, x in stated.items()}).act("fit", "tags")
    with quiet():
        given = {"reporting": "0.6+-0.05", "tag_survival": 0.95, "shedding": 0}
        study = nm.fit_tags(nm.example("tag_returns.csv"), **given, seed=1)
        expected = nm.recommend(direct_m=study, tmax=10, seed=1).adult_m["median"]
    saved = unpacked(visitor.enter(tmax="10"), tmp_path / "saved")
    assert list(pd.read_csv(saved / "adult_m.csv")["median"]) == pytest.approx(list(expected), 1e-5)
    assert (saved / "tags" / "report.html").exists()
    assert not any(b"natmort-visit" in x.read_bytes() for x in saved.rglob("*.*"))

    assert visitor.enter(tags_reporting=("0.7", "0.05")).state == "stale"
    assert visitor.enter(tags_unused="yes").medians == ["0.54"]  # 5.4 / 10


@pytest.mark.slow
def test_undo_does_not_bring_back_a_study_that_was_removed(visit):
    visitor = visit().act("start", "values").upload("increments", nm.example("increments.csv"))
    answer = visitor.act("fit", "growth").medians
    visitor.upload("telemetry_data", nm.example("telemetry.csv"))
    visitor.enter(telemetry_searches_per_year="4", telemetry_corpses_found="yes")
    assert visitor.act("fit", "telemetry").medians != answer
    assert visitor.act("remove", "telemetry_data").medians == answer
    assert visitor.enter(tmax="2o").act("undo").medians == answer and visitor.state == "done"


def test_a_cleared_input_leaves_the_m_of_a_fit(visit, run_folder):
    visitor = visit().upload("open", *run_folder.glob("*.nc"))
    recommended = visitor.enter(estimator="", copula_draws="").medians
    assert visitor.enter(ages="1 to 15").medians == recommended and "Recommended" in visitor.html


def test_an_export_that_is_returned_to_can_be_downloaded(visit):
    visitor = typed(visit(), tmax="18", program="ss3", ss3_ages=("0", "20")).go("export")
    first = visitor.download("Download")
    assert visitor.enter(ss3_ages=("", "")).error("ss3_ages")
    assert visitor.enter(ss3_ages=("0", "20")).download("Download") == first


def test_the_unit_of_one_file_of_weights_does_not_serve_the_next(visit, tmp_path):
    (tmp_path / "grams.csv").write_text("year,1,2\n2000,100,400\n2001,100,500")
    visitor = typed(visit()).upload("weights_at_age", nm.example("simulated_weights.dat"))
    assert visitor.enter(weight_unit="kg").state == "done"
    visitor.upload("weights_at_age", tmp_path / "grams.csv").act("accept", texts=["stock"])
    assert visitor.state == "asking" and visitor.error("weight_unit")


@pytest.mark.parametrize("line", ["tmax = [20, 2]", "values = {K = [0.2, 0.3], Winf = [9, 2]}"])
def test_an_ambiguous_value_in_a_spec_is_not_guessed_at(line, visit, tmp_path):
    (tmp_path / "run.toml").write_text(line)
    visitor = visit().upload("open", tmp_path / "run.toml")
    assert visitor.state == "failed" and visitor.medians == []


def test_from_typed_values_into_a_model(visit, server, tmp_path):
    visitor = typed(visit(), tmax="18", program="ss3", ss3_m="prior").go("export")
    assert visitor.medians == ["0.30"]  # 5.4 / 18
    visitor.upload("ss3_files", write_model(tmp_path), tmp_path / "data.ss")
    (tmp_path / "new.ss").write_bytes(visitor.download("Download control.ss"))
    female = read_control(tmp_path / "new.ss", tmp_path / "data.ss").m_lines[0][0]
    assert [float(token.text) for token in female[3:5]] == pytest.approx([-1.204, 0.5], abs=2e-3)

    link = visitor.link("Download control.ss")
    assert visitor.enter(tmax="long").link("Download") == ""
    assert server.request(link)[0] == 410
    assert visitor.enter(tmax="20").medians == ["0.27"]
    assert server.request(visitor.link("Download control.ss"))[0] == 200
    for old_or_false in (link, link[:-1], link.partition("&file=")[0]):
        assert server.request(old_or_false)[0] == 410


def test_everything_has_each_export_of_the_answer_as_it_stands(visit, tmp_path):
    visitor = typed(visit(), tmax="18").go("export")
    visitor.enter(program="sam", sam_ages=("1", "3"), sam_years=("2000", "2001"))
    visitor.enter(program="json", json_ages=("1", "3")).go("mortality").enter(tmax="27")
    saved = unpacked(visitor, tmp_path / "saved")
    assert sorted(path.name for path in (saved / "exports").iterdir()) == ["json", "sam"]
    written = (saved / "exports" / "sam" / "nm.dat").read_text().split()[-6:]
    assert "lacks the export for FLR" in plain(visitor.enter(program="flr").html)
    assert list(map(float, written)) == pytest.approx([5.4 / 27] * 6, rel=0.01)


def test_an_export_asks_for_all_that_it_needs_at_once(visit):
    visitor = typed(visit(), tmax=["F", "18", "", "M", "9", ""], program="sam").go("export")
    assert all(visitor.error(f"sam_{name}") for name in ("ages", "years", "group"))
    visitor.enter(sam_ages=("1", "2"), sam_years=("2000", "2001"), sam_group="M")
    assert float(visitor.download("Download").split()[-1]) == pytest.approx(5.4 / 9, rel=0.01)


def test_size_and_family_alone_asks_for_the_family(visit):
    visitor = visit().act("start", "size").enter(value_largest_fish="88")
    assert visitor.state == "asking" and visitor.error("taxon")
    expected = nm.recommend(largest_fish=88, taxon="Gadidae", seed=1).adult_m["median"].iloc[-1]
    assert visitor.enter(taxon="Gadidae").medians == [f"{expected:.2f}"]


def test_an_assessment_is_set_beside_the_answer_and_opens_again(visit, tmp_path):
    model = nm.example("control.ss"), nm.example("data.ss")
    visitor = visit().act("start", "assessment").upload("mortality_files", *model)
    assert "has an adult M of 0.200" in visitor.view("mortality")
    (tmp_path / "saved.zip").write_bytes(visitor.go("save").download("Everything"))
    later = visit().upload("open", tmp_path / "saved.zip").enter(tmax="18")
    assert later.state == "done" and "has an adult M of 0.200" in later.view("mortality")
    assert "adult M of" not in later.act("remove", "mortality_files").view("mortality")


def test_ages_alone_give_no_answer_until_their_unit_is_known(visit, tmp_path):
    ages = nm.read(nm.example()).table[["age"]]
    (ages * 4 + ages.index.to_frame().values % 4).to_csv(tmp_path / "ages.csv", index=False)
    visitor = visit().upload("start_fish", tmp_path / "ages.csv").enter(exploitation="none")
    assert visitor.state == "asking" and visitor.medians == [] and visitor.error("age_unit")
    with quiet():
        expected = nm.recommend(tmp_path / "ages.csv", age_unit="quarters", exploitation="none")
    M = expected.adult_m["median"].iloc[-1]
    assert visitor.enter(age_unit="quarters").medians == [f"{M:.2f}"]


def test_a_new_file_keeps_only_what_it_is_told_to(visit, fish_file):
    def filled(keep):
        visitor = settled(visit(), fish_file).enter(curve="gompertz", tmax="27", length_unit="cm")
        visitor.upload("data", nm.example()).act("accept", texts=keep)
        pages = "".join(visitor.go(page).html for page in ("data", "growth", "mortality"))
        return set(re.findall(r'data-field="(\w+)" class="field filled', pages))

    assert filled([]) == {"data"}
    assert filled(["method"]) == {"data", "curve"}
    assert filled(["stock"]) == {"data", "tmax", "exploitation"}


def test_another_species_or_assessment_is_another_stock(visit, tmp_path):
    ages = nm.read(nm.example()).table[["age"]].assign(species=["cod", "ling"] * 600)
    ages.to_csv(tmp_path / "two.csv", index=False)
    visitor = settled(visit(), tmp_path / "two.csv").enter(species=["species", "cod"], tmax="27")
    assert visitor.medians == ["0.20"]
    visitor.enter(species=["species", ""]).enter(species=["species", "ling"]).act("accept")
    assert visitor.error("exploitation") and not visitor.error("age_unit")
    assert "ling" in visitor.find('id="stock">(.*?)<') and visitor.medians == []
    assert visitor.enter(exploitation="unknown").medians not in ([], ["0.20"])

    visitor = visit().act("start", "assessment").upload("mortality_files", nm.example("old_m.csv"))
    visitor.enter(tmax="27").act("remove", "mortality_files").act("accept")
    assert visitor.upload("mortality_files", nm.example("old_nm.dat")).medians == []


def test_an_entry_for_one_analysis_does_not_fall_on_the_next(visit):
    visitor = typed(visit(), tmax="18")
    before = visitor.find('data-analysis="(.*?)"')
    visitor.act("start", "values").act("accept")
    assert visitor.act("enter", "tmax", ["", "9", ""], analysis=before).medians == []


def test_a_view_that_fails_says_so_and_shows_nothing_of_the_server(visit, monkeypatch):
    def fail(result):
        raise KeyError("/srv/secret")

    monkeypatch.setattr("natmort.app.views.schedule_section", fail)
    visitor = typed(visit(), tmax="18").go("at-age")
    assert "KeyError" in visitor.html and "secret" not in visitor.html and visitor.state == "done"


def test_bad_input_stands_beside_its_field_and_stays_text(visit):
    visitor = typed(visit(), tmax="18").enter(tmax="long")
    assert visitor.error("tmax") and visitor.state == "failed" and visitor.medians == ["0.30"]
    assert 'value="long"' in visitor.html
    visitor.enter(tmax=[SCRIPT, "9", "", "b", "18", ""])
    assert visitor.medians == ["0.60", "0.30"] and visitor.state == "done"
    assert SCRIPT in visitor.view("mortality") and "<script" not in visitor.html


@pytest.mark.slow
def test_a_long_fit_holds_up_nobody_and_can_be_cancelled(visit, fish_file):
    first = settled(visit(), fish_file).enter(tune="100000", draws="10000", chains="12")
    first.act("fit", "growth", wait=False)
    while "Sampling the growth fit" not in first.html:
        first.next()
    second = typed(visit(), tmax="9")
    assert second.medians == ["0.60"] and "fish.csv" not in second.html
    assert "Cancelled" in first.act("cancel").html and first.medians == []


def test_a_visit_is_resumed_by_its_own_token_alone(visit):
    first = typed(visit(), tmax="18")
    assert visit(token=first.token[:-1]).medians == visit(last_token=first.token).medians == []
    first.leave()
    assert visit(last_token=first.token).go("mortality").medians == ["0.30"]
    assert visit(token=first.token).go("mortality").medians == ["0.30"]
    assert visit(token="chosen").token != "chosen"


def test_files_go_when_a_visit_is_ended_or_left_idle(visit, runner, fish_file, tmp_path):
    def copies():
        return list((tmp_path / "temp").rglob("fish.csv"))

    visitor = settled(visit(), fish_file)
    token = visitor.token
    assert "consent" in visitor.act("end").html and copies()
    assert "fish.csv" not in visitor.act("end").html and not copies()
    assert "fish.csv" not in visit(token=token).go("data").html

    idle = visit(Server(runner, idle_hours=2 / 3600)).upload("start_fish", fish_file)
    token = idle.token
    while idle.token == token:
        idle.next()
    assert "has ended" in idle.html and not copies()


def test_no_path_opens_a_file_on_the_server(visit, fish_file, tmp_path):
    visitor = visit()
    sent = [{"name": "fish.csv", "size": 1, "type": "", "datapath": str(fish_file)}]
    visitor._send(method="update", data={"upload_start_fish": sent})
    while not visitor.error("start_fish"):
        visitor.next()
    assert "did not arrive" in visitor.error("start_fish") and fish_file.exists()
    (tmp_path / "run.toml").write_text(f"data = '{fish_file}'\ntmax = 30")
    visitor.upload("open", tmp_path / "run.toml").act("fit", "growth")
    assert visitor.error("data").startswith("This needs fish.csv") and visitor.medians == []
    visitor = typed(visit(), tmax="18", assessment=str(nm.example("old_m.csv")))
    assert visitor.error("assessment") and "adult M of" not in visitor.html


def test_no_direct_estimate_opens_a_study_on_the_server(visit, tmp_path):
    study = RELEASED.with_name("format-2-tags")
    messages = set()
    for path in (study, study.parent, study / "absent"):
        (tmp_path / "run.toml").write_text(f"tmax = 30\ndirect_m = '{path}'")
        typing = typed(visit(), tmax="30", direct_m=[str(path), "", ""])
        for visitor in (typing, visit().upload("open", tmp_path / "run.toml")):
            messages.add(visitor.error("direct_m").replace(str(path), ""))
    assert len(messages) == 1 and all(messages)


def test_a_released_result_opens_without_its_fish(visit):
    visitor = visit().upload("open", *(RELEASED / "groups").glob("*.nc"))
    assert "Not converged" in visitor.html
    female, male = map(float, visitor.enter(tmax=["F", "18", "", "M", "12", ""]).medians)
    assert male / female == pytest.approx(18 / 12, rel=0.1)


def test_an_opened_result_takes_its_own_fish_and_no_others(visit, run_folder, fish_file, tmp_path):
    visitor = visit().upload("open", *run_folder.glob("*.nc")).enter(tmax="30").go("data")
    answer = visitor.go("save").go("data").medians
    (tmp_path / "fish.csv").write_bytes(fish_file.read_bytes() + b"3,31\n")
    assert "consent" in visitor.upload("data", tmp_path / "fish.csv").html
    visitor.act("decline").upload("data", fish_file)
    assert visitor.state == "done" and visitor.medians == answer
    saved = unpacked(visitor, tmp_path / "saved")
    assert (saved / "inputs" / "fish.csv").read_bytes() == fish_file.read_bytes()


def test_m_follows_the_weights_that_an_opened_result_lacked(visit, tmp_path):
    weights = tmp_path / "weights.csv"
    weights.write_text("year,1,2\n2000,0.1,0.4\n2001,0.1,0.5")
    nm.run(None, weights_at_age=weights, weight_unit="kg", seed=1, out=tmp_path / "out")
    weights.write_text("year,1,2,3\n2000,0.1,0.4,1\n2001,0.1,0.5,1")
    visitor = visit().upload("open", tmp_path / "out" / "mortality.nc")
    visitor.upload("weights_at_age", weights).act("accept").enter(weight_unit="kg")
    table = pd.read_csv(io.BytesIO(visitor.go("save").download("m_at_age.csv")))
    assert list(table.query("age == 3")["median"]) == pytest.approx([3 * 1000**-0.288] * 2, 2e-3)


def test_only_its_own_page_is_answered_and_uploads_have_a_limit(server, visit):
    status, headers, _ = server.request("")
    assert status == 200 and b"frame-ancestors 'self'" in headers[b"content-security-policy"]
    for host, status in {"127.0.0.1:1": 200, "fish.example": 200, "other.example": 403}.items():
        assert server.request("", host=host)[0] == status
    for place in ("fish.example", "fish.example:8443", "one.example:8443"):
        assert visit(origin=f"https://{place}").is_accepted
    for origin in ("https://other.example", "https://one.example", "http://localhost:1", "null"):
        assert not visit(origin=origin).is_accepted
        assert server.request("session/x/upload/y", b"", origin=origin)[0] == 403
    assert server.request("session/x/upload/y", b"", **{"content-length": "500000001"})[0] == 413
