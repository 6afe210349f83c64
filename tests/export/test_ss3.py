import numpy as np
import pandas as pd
import pytest
from helpers import charnov, cli, exported, numbers_in, real

import natmort as nm
from natmort.assessment.ss3.control import read_control
from natmort.errors import InputError, NatmortWarning

LINE = "0 9 {} 1 1 0 -3 0 0 0 0 0 {} 0 # {}"


def model(
    folder, sexes=2, offsets=1, m_type="1 # type\n2\n1 5", m_lines=2, block=0, head="#C ours \xe9"
):
    """A small model of our own, with ages 0 to 4 and Windows line ends."""
    (folder / "data.ss").write_text(f"2000 2010\n1\n12\n2\n1\n{sexes}\n4\n1\n")
    lines = [head, "0\n1\n1\n4\n1\n1\n0\n1 4 1 0\n1\n1\n2000 2001\n1\n1 1 1 1 1", m_type]
    lines.append(f"1 # growth\n1\n4\n-999\n0\n0.1\n2\n1\n1\n1\n0\n{offsets}")
    for sex in range(sexes):
        lines += [LINE.format(0.1, block, "old M")] * m_lines + [LINE.format(7, 0, "growth")] * 5
        lines += [LINE.format(8, 0, "other")] * (2 if sex else 6)
    text = "\n".join([*lines, "3 # the rest\n"]).replace("\n", "\r\n")
    (folder / "control.ss").write_bytes(text.encode("latin-1"))
    return folder / "control.ss"


def reread(tmp_path, name="control.ss", data=None):
    control = read_control(tmp_path / "export" / name, data or tmp_path / "data.ss")
    M = np.array([float(x.text) for x in control.m_inputs])
    lines = [
        [[float(x.text) for x in line] for line in m + g]
        for m, g in zip(control.m_lines, control.growth_lines, strict=True)
    ]
    return control, M, np.array(lines)


def test_fixed_m_replaces_the_old_lines_and_nothing_else(two, tmp_path):
    path = model(tmp_path)
    before = path.read_bytes()
    text = exported(two, tmp_path, "ss3", into=path, caught_at=0.25)
    control, M, _ = reread(tmp_path)
    age = np.arange(5) + 0.25
    np.testing.assert_allclose(M, [*charnov(age), *charnov(age, K=0.3)], rtol=2e-3)
    old, new = (x.split("\r\n") for x in (before.decode("latin-1"), text))
    assert control.m_type.text == "3" and path.read_bytes() == before
    assert new[:14] == old[:14] and "\n" not in text.replace("\r\n", "")
    assert new[new.index("1 # growth") :] == [
        x for x in old[old.index("1 # growth") :] if "old M" not in x
    ]
    assert "caught at 0.25" in text and "female: group F" in text


@pytest.mark.parametrize("offsets", [1, 2, 3])
def test_growth_and_priors_under_each_offset_approach(two, tmp_path, offsets):
    options = {"m": "lorenzen", "reference_age": 3, "growth": "fixed", "caught_at": 0.5}
    exported(two, tmp_path, "ss3", into=model(tmp_path, offsets=offsets), **options)
    control, reference, lines = reread(tmp_path)
    values = lines[..., 2]
    if offsets > 1:
        values[1, : 5 if offsets == 3 else 6] = (values[0] * np.exp(values[1]))[
            : 5 if offsets == 3 else 6
        ]
    if offsets == 3:
        values[:, 5] = values[:, 4] * np.exp(values[:, 5])
    for found, (Linf, K, sd) in zip(values, [(60, 0.2, 0.1), (50, 0.3, 0.2)], strict=True):
        cv = np.expm1(sd**2) ** 0.5  # settlement is in April, and the true t0 is 0
        wanted = [charnov(3, K), Linf * (1 - np.exp(-K * 1.25)), Linf, K, cv, cv]
        np.testing.assert_allclose(found, wanted, rtol=3e-3)
    assert (control.m_type.text, list(reference), control.amax.text) == ("2", [3], "999")
    assert ((lines[..., 0] <= lines[..., 2]) | (offsets > 1)).all()


def test_the_lognormal_prior_in_this_dialect(prior, tmp_path):
    _, female, male = numbers_in(exported(prior, tmp_path, "ss3", m="prior", sexes=2))
    assert female[2:6] == pytest.approx([0.2, -1.609438, 0.31, 3], abs=1e-4) and female[0] > 0
    assert male[2] == 0 and male[6] < 0


def test_one_input_for_each_draw_or_quantile(one, tmp_path):
    exported(one, tmp_path, "ss3", into=model(tmp_path, 1), draws=20)
    manifest = pd.read_csv(tmp_path / "export" / "manifest.csv")
    for row in manifest.itertuples():
        wanted = nm.m_at_age(one, np.arange(5) + 0.5)["M"][0, int(row.values.split()[1])]
        np.testing.assert_allclose(reread(tmp_path, row.file)[1], wanted, rtol=1e-6)
    exported(one, tmp_path, "ss3", into=tmp_path / "control.ss", quantiles=True)
    low, high = (reread(tmp_path, f"control_{x}.ss")[1] for x in ("low", "high"))
    assert len(manifest) == 20 and high / low == pytest.approx(np.exp(3.92 * 0.749), rel=0.06)
    assert not (tmp_path / "export" / manifest["file"][0]).exists()


@pytest.mark.parametrize(
    "file, options, words",
    [
        ({"head": "#V3.24z"}, {}, "SS3 3.24"),
        ({"block": 1}, {}, "M varies in time"),
        ({"sexes": 1}, {}, "model of one sex"),
        ({"m_type": "3\n1 1 1 1 1 1\n1 1 1 1 1 1", "m_lines": 0}, {}, "does not read as"),
        ({}, {"ages": range(9)}, "model has ages 0 to 4"),
        ({}, {"caught_at": None}, "caught_at"),
        ({}, {"m": "lorenzen"}, "needs reference_age"),
        ({}, {"years": [2000]}, "takes no years"),
    ],
)
def test_unsafe_edits_are_refused_and_nothing_is_written(two, tmp_path, file, options, words):
    with pytest.raises(InputError, match=words):
        exported(two, tmp_path, "ss3", into=model(tmp_path, **file), **{"caught_at": 0} | options)
    assert not (tmp_path / "export").exists()


def test_a_users_file_is_never_overwritten(one, tmp_path):
    path = model(tmp_path)
    with pytest.raises(InputError, match="your own file"):
        nm.export.write(one, to="ss3", out=tmp_path, into=path, overwrite=True)
    with pytest.raises(InputError, match="exists already"):
        nm.export.write(one, to="ss3", out=tmp_path / "data.ss", into=path)


def test_growth_priors_and_simulated_fish_are_warned_of(one, tmp_path):
    with pytest.warns(NatmortWarning) as caught:
        nm.export.write(
            one.assign_attrs(simulated=1), to="ss3", out=tmp_path, m="keep", growth="prior"
        )
    said = " ".join(str(w.message) for w in caught)
    assert "counts the ages twice" in said and "not fit for an assessment" in said


@pytest.mark.parametrize(
    "name, data",
    [
        ("Simple/control.ss", "data.ss"),
        ("Simple_Lorenzen_tv_trend/control.ss", "data.ss"),
        ("Hake_2018/2018hake_control.SS", "2018hake_data.SS"),
        ("vermillion_snapper/vermilion.ctl", "vermilion.dat"),
    ],
)
def test_real_models_take_m_and_growth(capsys, run_folder, result, tmp_path, name, data):
    path = real(f"assessments/ss3/{name}")
    options = ["--into", path, "--growth", "fixed", "--caught-at", 0, "--young", "hold"]
    assert (
        cli(capsys, "export", run_folder, "--to", "ss3", "--out", tmp_path / "export", *options)[0]
        == 0
    )
    control, M, lines = reread(tmp_path, path.name, path.with_name(data))
    assert M.size == control.data.sexes * (control.data.oldest + 1)
    assert M[3] == pytest.approx(float(nm.m_at_age(result, [3.5])["M"].median()), rel=1e-6)
    assert lines[0, 1, 2] == pytest.approx(float(result.draws["Linf"].median()), rel=1e-6)
