import os
import subprocess
import sys
import time

import pandas as pd
import pytest
from helpers import cli, some_fish

from natmort.workflows import workers

STOCKS = ["cod", "../x", "=1+1"]
QUICK = ["--each", "species", "--errors", "lognormal", "--lengths", "20,40", "--ages", "1,5"]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "survey.csv"
    tables = [some_fish(100, seed=i).table.assign(species=x) for i, x in enumerate(STOCKS)]
    table = pd.concat([*tables, some_fish(2).table.assign(species="rare")])
    table.rename(columns={"length": "length_cm"}).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def finished(survey):
    """A batch on two workers, killed after its first stock and then run again."""
    out = survey.parent / "out"
    command = [sys.executable, "-m", "natmort", "batch", survey, "--out", out, *QUICK]
    with subprocess.Popen([*command, "--workers", "1", "--seed", "1"]) as process:
        while not stamps(out) and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    early = stamps(out)
    return out, early, subprocess.run([*command, "--workers", "2"], capture_output=True, text=True)


def stamps(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("stocks/*/stock.json")}


def test_a_killed_batch_resumes_and_a_failed_stock_stops_no_other(finished):
    out, early, done = finished
    assert 0 < len(early) < 3 and stamps(out).items() > early.items()
    assert done.returncode == 0 and "rare failed: A growth curve needs" in done.stderr
    table = pd.read_csv(out / "summary.csv").set_index("species")
    assert table["status"].to_dict() == {"../x": "ok", "'=1+1": "ok", "cod": "ok", "rare": "failed"}
    for folder in table["folder"].dropna():
        assert (out / folder / "report.html").resolve().is_relative_to(out / "stocks")
        assert f'href="{folder}/report.html"' in (out / "report.html").read_text("utf-8")


def test_only_what_changed_is_done_again(capsys, survey, finished, tmp_path, monkeypatch):
    import shutil

    asked = []
    monkeypatch.setattr(
        workers, "locally", lambda _, jobs, n: [(asked.append(k) or k, OSError()) for k in jobs]
    )
    out = shutil.copytree(finished[0], tmp_path / "out")
    changed = tmp_path / "survey.csv"
    changed.write_text(survey.read_text() + "3,30,1,cod\n")
    cli(capsys, "batch", changed, "--out", out, *QUICK)
    assert sorted(name.split("-")[0] for name in asked) == ["cod", "rare"]
    cli(capsys, "batch", survey, "--out", out, *QUICK, "--spread", "constant")
    assert len(asked) == 2 + 4


def test_a_cluster_that_loses_a_worker_gives_the_same_results(capsys, survey, finished, tmp_path):
    import threading

    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            for _ in range(6000):
                if busy := [w for w, tasks in client.processing().items() if tasks]:
                    return killed.append(os.kill(pids[busy[0]], 9))
                time.sleep(0.01)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        status = cli(
            capsys,
            "batch",
            survey,
            "--out",
            tmp_path,
            *QUICK,
            "--seed",
            1,
            "--scheduler",
            cluster.scheduler_address,
        )[0]
        killer.join()
    assert status == 0 and killed
    assert (tmp_path / "summary.csv").read_text() == (finished[0] / "summary.csv").read_text()


def test_a_local_worker_that_dies_fails_only_its_own_job():
    found = dict(
        workers.locally(
            eval, {"a": ("1 + 1",), "b": ("__import__('os')._exit(1)",), "c": ("3",)}, 1
        )
    )
    assert (found["a"], found["c"]) == (2, 3) and isinstance(found["b"], Exception)
