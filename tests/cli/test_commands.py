import shutil
import signal
import subprocess
import sys

import pytest
from helpers import cli, contents

HEAVY = "import sys; print([m for m in ('pymc', 'pytensor', 'nutpie') if m in sys.modules])"


def test_run_prints_results_and_writes_files(capsys, fish_file, tmp_path):
    options = ["--seed", 1, "--ages", "1:3,7.5", "--prior", "Linf=50..70", "--draws-from", "chains"]
    status, out, _ = cli(capsys, "run", fish_file, "--out", tmp_path, *options)
    assert status == 0 and "Recommended adult M" in out and "method error" in out
    assert (tmp_path / "m_at_age.csv").read_text().splitlines()[-1].startswith("7.5,")


@pytest.mark.slow
def test_no_convergence_is_status_3_with_marked_results(capsys, fish_file, tmp_path):
    status, out, err = cli(capsys, "run", fish_file, "--out", tmp_path, "--draws", 20)
    assert status == 3 and "did not converge" in err and "NOT CONVERGED" in out
    assert "NOT CONVERGED" in (tmp_path / "m_at_age.csv").read_text()


@pytest.mark.parametrize(
    "options, words",
    [
        (["--length-col", "size"], "no column 'size'"),
        (["--exploitation", "high"], "none, light, moderate, heavy"),
        (["--where", "age>=3"], "no comparison"),
        (["--where", "age != 3"], "no comparison"),
        (["--missing", "age>=9"], "no comparison"),
        (["--ages", "one"], "--ages takes numbers"),
        (["--where", "sex"], "NAME=VALUE"),
        (["--tmax", "-3"], "above 0"),
    ],
)
def test_bad_input_is_status_2_and_writes_nothing(capsys, fish_file, tmp_path, options, words):
    status, out, err = cli(capsys, "run", fish_file, "--out", tmp_path / "out", *options)
    assert (status, out) == (2, "") and words in err and not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--help"], ["run", "nothing.csv", "--out", "x"]])
def test_no_pymc_is_loaded(arguments, tmp_path):
    code = f"from natmort.cli import main\ntry: main({arguments})\nfinally: {HEAVY}"
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.stdout.endswith("[]\n") and "Traceback" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments, slow",
    [
        (["--help"], {"numpy", "pydantic"}),
        (["recommend", "--tmax", "20"], {"matplotlib", "scipy.stats", "scipy.optimize", "numba"}),
    ],
)
def test_a_small_task_loads_no_library_that_it_does_not_use(arguments, slow):
    check = f"print({slow} & set(sys.modules))"
    code = f"import sys\nfrom natmort.cli import main\ntry: main({arguments})\nfinally: {check}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.endswith("set()\n")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_while_sampling_leaves_earlier_results(fish_file, run_folder, tmp_path):
    shutil.copytree(run_folder, tmp_path, dirs_exist_ok=True)
    code = (
        # A background job inherits an ignored SIGINT, where a terminal would deliver it.
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "import nutpie, functools; real = nutpie.sample\n"
        "@functools.wraps(real)\n"
        "def sample(*a, **k): running = real(*a, **k); print(flush=True); return running\n"
        "nutpie.sample = sample\n"
        "from natmort.cli import main; main()"
    )
    command = [
        sys.executable,
        "-c",
        code,
        "run",
        fish_file,
        "--out",
        tmp_path,
        "--draws",
        "100000",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            _, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130 and b"Traceback" not in err, err
    assert contents(tmp_path) == contents(run_folder)


def test_a_trait_can_be_typed_with_its_capitals(capsys):
    small, capital = (
        cli(capsys, "recommend", k, 0.2, linf, 60, "--seed", 1)
        for k, linf in (("--k", "--linf"), ("--K", "--Linf"))
    )
    assert capital == small and small[0] == 0
