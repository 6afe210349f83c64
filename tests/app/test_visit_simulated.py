"""Whole visits without a browser. The app is called in this process, as its page would call it."""

import asyncio
import html
import io
import json
import re
import zipfile

import pandas as pd
import pytest
from helpers import RELEASED, quiet, some_fish
from ss3_models import write_model

import natmort as nm
from natmort.app import create_app
from natmort.app.fields import FIELDS
from natmort.assessment.ss3.control import read_control

SCRIPT = "<script>x</script>"
PATIENCE = 300  # seconds, so that a fault cannot hang the tests


class Server:
    def __init__(self, runner):
        self.app, self._runner = create_app("fish.example"), runner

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
    """It keeps the last status and outputs that it was sent."""

    def __init__(self, server, **headers):
        self.server, self.outputs, self.status, self._clicks = server, {}, None, 0
        self._sent, self._received = asyncio.Queue(), asyncio.Queue()
        self._sent.put_nowait({"type": "websocket.connect"})
        scope = server.scope("websocket", "websocket/", headers)

        async def connect():
            self._task = asyncio.create_task(server.app(scope, self._sent.get, self._received.put))
            return await self._received.get()

        self.is_accepted = server.run(connect())["type"] == "websocket.accept"
        if self.is_accepted:
            self._send(method="init", data={"step": "data"})
            self.show("answer")

    def _send(self, **message):
        self._sent.put_nowait({"type": "websocket.receive", "text": json.dumps(message)})

    def _next(self):
        message = json.loads(self.server.run(self._received.get())["text"])
        assert not message.get("errors")
        self.outputs |= {id: x["html"] for id, x in message.get("values", {}).items() if x}
        self.status = message.get("custom", {}).get("status", self.status)
        return message

    def _ask(self, method, *arguments):
        self._send(method=method, args=arguments, tag=1)
        while "response" not in (message := self._next()):
            pass
        return message["response"].get("value")

    def wait(self):
        """The server answers in order, so its reply follows all that the last entry set off."""
        self._ask("ping")
        self._ask("ping")
        while self.status["state"] == "working":
            self._next()

    def enter(self, **entries):
        self._send(method="update", data=entries)
        self.wait()

    def click(self, id):
        self._clicks += 1
        self.enter(**{f"{id}:shiny.action": self._clicks})

    def start(self, id, until):
        """Press a button, and wait only until the status has some words."""
        self._clicks += 1
        self._send(method="update", data={f"{id}:shiny.action": self._clicks})
        while until not in self.status["text"]:
            self._next()
            assert self.status["state"] != "failed"

    def upload(self, id, *paths):
        files = [{"name": x.name, "size": x.stat().st_size, "type": ""} for x in paths]
        job = self._ask("uploadInit", files)
        for path in paths:
            assert self.server.request(job["uploadUrl"], path.read_bytes())[0] == 200
        self._ask("uploadEnd", job["jobId"], id)
        self.wait()

    def show(self, id):
        """The text of an output, which is in sight only until it has been drawn."""
        self.enter(**{f".clientdata_output_{id}_hidden": False})
        while self.status["views"].get(id) == "drawing":
            self._next()
        self.enter(**{f".clientdata_output_{id}_hidden": id != "answer"})
        return " ".join(html.unescape(re.sub("<.*?>", " ", self.outputs[id], flags=re.S)).split())

    def link(self, view, text):
        self.show(view)
        return html.unescape(re.search(f'href="([^"]*)"[^>]*>{text}', self.outputs[view])[1])

    def download(self, view, text):
        status, _, body = self.server.request(self.link(view, text))
        assert status == 200
        return body

    @property
    def medians(self):
        return re.findall("<strong>(.*?)</strong>", self.outputs["answer"])

    def leave(self):
        self._sent.put_nowait({"type": "websocket.disconnect", "code": 1000})
        self.server.run(self._task)


@pytest.fixture(scope="module")
def server():
    with asyncio.Runner() as runner, pytest.MonkeyPatch.context() as patch:
        patch.setattr("natmort.app.steps.warm_up", lambda: None)
        yield Server(runner)


@pytest.fixture
def visit(server, tmp_path, monkeypatch):
    """Each call opens a page. The visits' files are kept in the folder temp."""
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temp"))
    visitors = []

    def new_visitor(**headers):
        visitors.append(Visitor(server, **headers))
        return visitors[-1]

    yield new_visitor
    for visitor in visitors:
        visitor.leave()
    assert not list((tmp_path / "temp").glob("natmort-visit-*"))


def typed(visitor, **values):
    visitor.click("type_values")
    visitor.enter(**values)
    return visitor


@pytest.mark.slow
def test_from_fish_to_a_saved_result_that_opens_and_repeats(visit, fish_file, tmp_path):
    visitor = visit()
    visitor.upload("data", fish_file)
    visitor.enter(copula_draws="500")
    assert "400 aged fish" in visitor.show("view_data") and visitor.status["action"] == "Fit growth"
    visitor.click("update")
    visitor.enter(tmax="27")
    Linf = re.search(r"Linf \(cm\) ([\d.]+)", visitor.show("view_fit"))[1]
    assert float(Linf) == pytest.approx(60, rel=0.03)
    assert "tmax (27 years) 0.20" in visitor.show("view_evidence")  # 5.4 / 27
    assert "hamel_cope_tmax 0.20" in visitor.show("view_estimators")

    answer = visitor.medians
    visitor.enter(curve="gompertz")
    assert visitor.status["isStale"] and visitor.medians == answer
    assert "Growth curve = Gompertz" in visitor.status["text"]
    visitor.click("undo")
    assert visitor.status["state"] == "done"

    (tmp_path / "saved.zip").write_bytes(visitor.download("view_save", "Everything"))
    with zipfile.ZipFile(tmp_path / "saved.zip") as archive:
        archive.extractall(tmp_path / "saved")
    assert (tmp_path / "saved" / "inputs" / "fish.csv").read_bytes() == fish_file.read_bytes()
    assert not any(b"natmort-visit" in x.read_bytes() for x in (tmp_path / "saved").glob("*.*"))
    with quiet():
        again = nm.run(tmp_path / "saved" / "run.toml").adult_m.set_index("source")["median"]
    saved = pd.read_csv(io.BytesIO(visitor.download("view_save", "adult_m.csv")))
    assert list(saved["median"]) == pytest.approx(list(again), rel=1e-5)
    assert answer == [f"{again['recommended']:.2f}"]

    later = visit()
    later.upload("open", tmp_path / "saved.zip")
    assert later.status["state"] == "done" and later.medians == answer
    later.enter(tmax="54")
    assert float(later.medians[0]) == pytest.approx(float(answer[0]) / 2, rel=0.2)


def test_from_typed_values_into_a_model(visit, server, tmp_path):
    visitor = typed(visit(), tmax="18")
    assert visitor.medians == ["0.30"]  # 5.4 / 18
    visitor.upload("export_files", write_model(tmp_path), tmp_path / "data.ss")
    visitor.enter(export_m="prior")
    visitor.click("export")
    assert "PRIOR from -1.6 to -1.204" in visitor.show("view_export")
    (tmp_path / "new.ss").write_bytes(visitor.download("view_export", "Download control.ss"))
    female = read_control(tmp_path / "new.ss", tmp_path / "data.ss").m_lines[0][0]
    assert [float(token.text) for token in female[3:5]] == pytest.approx([-1.204, 0.5], abs=2e-3)

    link = visitor.link("view_export", "Download control.ss")
    visitor.enter(tmax="20")
    assert visitor.medians == ["0.27"] and visitor.status["views"]["view_export"] == "stale"
    assert server.request(link)[0] == 410
    visitor.click("export")
    assert server.request(visitor.link("view_export", "Download control.ss"))[0] == 200
    for old_or_false in (link, link[:-1], link.partition("&file=")[0]):
        assert server.request(old_or_false)[0] == 410


def test_a_view_that_fails_says_so_and_shows_nothing_of_the_server(visit, monkeypatch):
    def fail(result):
        raise KeyError("/srv/secret")

    monkeypatch.setattr("natmort.app.views.schedule", fail)
    visitor = typed(visit(), tmax="18")
    text = visitor.show("view_schedule")
    assert text.startswith("This cannot be shown.") and "secret" not in text
    assert visitor.status["state"] == "done"


def test_a_refused_file_is_settled_by_choosing_and_the_choice_serves_no_other(visit, tmp_path):
    fish = some_fish(50).table
    lengths = {"fork_length": fish["length"] * 9, "total_length": fish["length"] * 10}
    fish[["age"]].assign(**lengths).to_csv(tmp_path / "two.csv", index=False)
    visitor = visit()
    visitor.upload("data", tmp_path / "two.csv")
    assert visitor.status["problems"]["length_col"].endswith("Choose one with “Length column”.")
    visitor.enter(length_col="total_length", length_unit="mm")
    assert f"to {fish['length'].max():g} cm" in visitor.show("view_data")
    visitor.click("example")
    assert "which you chose for two.csv" in visitor.status["text"]
    assert visitor.status["filled"] == ["data"] and not visitor.status["problems"]


def test_bad_input_stands_beside_its_field_and_stays_text(visit):
    visitor = typed(visit(), tmax="18")
    visitor.enter(tmax="long")
    assert list(visitor.status["problems"]) == ["tmax"]
    assert visitor.status["isStale"] and visitor.medians == ["0.30"]
    visitor.enter(tmax=f"{SCRIPT}=9,b=18")
    assert visitor.medians == ["0.60", "0.30"] and not visitor.status["problems"]
    for id in ("answer", "view_evidence"):
        assert SCRIPT in visitor.show(id) and "<script" not in visitor.outputs[id]


@pytest.mark.slow
def test_a_long_fit_holds_up_nobody_and_can_be_cancelled(visit, fish_file, tmp_path):
    first = visit()
    first.upload("data", fish_file)
    first.enter(tune="100000", draws="10000", chains="12")
    first.start("update", until="Sampling the growth fit")
    second = typed(visit(), tmax="9")
    assert second.medians == ["0.60"] and second.status["files"]["data"] == []
    first.click("cancel")
    assert first.status["text"].startswith("Cancelled.") and first.medians == []
    assert list((tmp_path / "temp").rglob("fish.csv"))
    first.leave()
    assert not list((tmp_path / "temp").rglob("fish.csv"))


def test_no_path_opens_a_file_on_the_server(visit, fish_file, tmp_path):
    visitor = visit()
    visitor.enter(data=[{"name": "fish.csv", "size": 1, "type": "", "datapath": str(fish_file)}])
    assert "did not arrive" in visitor.status["problems"]["data"] and fish_file.exists()
    (tmp_path / "run.toml").write_text(f"data = '{fish_file}'\ntmax = 30")
    visitor.upload("open", tmp_path / "run.toml")
    visitor.click("update")
    assert visitor.status["problems"]["data"].startswith("This needs fish.csv, which is not here")


def test_no_direct_estimate_opens_a_study_on_the_server(visit, tmp_path):
    study = RELEASED.with_name("format-2-tags")
    messages = set()
    for path in (study, study.parent, study / "absent"):
        (tmp_path / "run.toml").write_text(f"tmax = 30\ndirect_m = '{path}'")
        typing, opening = visit(), visit()
        typing.enter(source="typed", tmax="30", direct_m=str(path))
        opening.upload("open", tmp_path / "run.toml")
        for visitor in (typing, opening):
            visitor.click("update")
            messages.add(visitor.status["problems"]["direct_m"].replace(str(path), ""))
    assert len(messages) == 1


def test_a_released_result_opens_without_its_fish(visit):
    visitor = visit()
    visitor.upload("open", *(RELEASED / "groups").glob("*.nc"))
    assert "Not converged" in visitor.show("answer")
    visitor.enter(tmax="F=18,M=12")
    female, male = map(float, visitor.medians)
    assert male / female == pytest.approx(18 / 12, rel=0.1)


def test_m_follows_the_weights_that_an_opened_result_lacked(visit, tmp_path):
    weights = tmp_path / "weights.csv"
    weights.write_text("year,1,2\n2000,0.1,0.4\n2001,0.1,0.5")
    nm.run(None, weights_at_age=weights, weight_unit="kg", seed=1, out=tmp_path / "out")
    weights.write_text("year,1,2,3\n2000,0.1,0.4,1\n2001,0.1,0.5,1")
    visitor = visit()
    visitor.upload("open", tmp_path / "out" / "mortality.nc")
    visitor.upload("weights_at_age", weights)
    table = pd.read_csv(io.BytesIO(visitor.download("view_save", "m_at_age.csv")))
    assert list(table.query("age == 3")["median"]) == pytest.approx([3 * 1000**-0.288] * 2, 2e-3)


def test_only_its_own_page_is_answered_and_uploads_have_a_limit(server, visit):
    status, headers, page = server.request("")
    assert status == 200 and b"frame-ancestors 'self'" in headers[b"content-security-policy"]
    assert all(f'id="{id}"'.encode() in page for id in FIELDS)
    for host, status in {"127.0.0.1:1": 200, "fish.example": 200, "other.example": 403}.items():
        assert server.request("", host=host)[0] == status
    assert visit(origin="https://fish.example").is_accepted
    for origin in ("https://other.example", "http://localhost:1", "null"):
        assert not visit(origin=origin).is_accepted
        assert server.request("session/x/upload/y", b"", origin=origin)[0] == 403
    assert server.request("session/x/upload/y", b"", **{"content-length": "500000001"})[0] == 413
