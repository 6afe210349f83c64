"""A file as people really save it gives the same fish as a clean one."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from helpers import quiet, real
from hypothesis import given
from hypothesis import strategies as st

import natmort as nm
from natmort.core import limits
from natmort.errors import InputError, NatmortWarning
from natmort.tables import sources
from natmort.tables.labels import labels

FISH = [(1, 10.5), (2, 20.25), (3, 27.0), (3, 30.0)]
CLEAN = "age,length_cm\n" + "".join(f"{age},{length}\n" for age, length in FISH)
HEADERS = [
    ("AGE", "Length (cm)"), ("Edad", "Longitud total (cm)"), ("Âge", "Longueur_cm"),
    ("Alter", "Gesamtlänge [cm]"), ("Idade (anos)", "Comprimento_cm"), ("Ålder", "Längd (cm)"),
    ("Alder", "Længde_cm"), ("Final_age", "TL_cm"), ("AgeYears", "ForkLength_cm"),
]  # fmt: skip


def read(path, content, **options):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with quiet():
        return nm.read(path, **options)


def pairs(fish):
    aged = fish.aged.reset_index(drop=True)
    return sorted(
        aged.loc[aged.index.repeat(aged["count"]), ["age", "length"]].itertuples(False, None)
    )


@given(
    st.sampled_from(HEADERS),
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "NA", ".", "-9", "-99"]),
    st.lists(st.booleans(), min_size=3, max_size=3),
)
def test_any_way_of_saving(tmp_path_factory, header, separator, encoding, end, missing, extras):
    comma, title, totals = extras
    rows = [
        ("id", *header),
        *((i, *fish) for i, fish in enumerate(FISH)),
        ("", "", ""),
        (9, missing, 25),
    ]
    rows = [("Hake: length at age", "2020"), ()] * title + rows + [("Total", 9, 112.75)] * totals
    quote = '"{}"' if comma and separator == "," else "{}"
    cells = [
        [
            quote.format(str(x).replace(".", ",")) if comma and isinstance(x, float) else str(x)
            for x in row
        ]
        for row in rows
    ]
    content = end.join(map(separator.join, cells)).encode(encoding)
    fish = read(tmp_path_factory.mktemp("f") / "f.txt", content)
    assert pairs(fish) == FISH and fish.dropped == {"no age": 1} | ({"totals": 1} if totals else {})


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/f.csv", content)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files_and_their_limit(tmp_path, pack, monkeypatch):
    assert pairs(read(tmp_path / "f", pack(CLEAN.encode()))) == FISH
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / "f", pack(CLEAN.encode())[:40])
    monkeypatch.setattr(sources, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match="when unpacked"):
        read(tmp_path / "f", pack(CLEAN.encode() + b"1,10\n" * 10_000))


def test_the_limit_on_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ROWS", limits.Limit(100, "rows", ""))
    with pytest.raises(InputError, match="rows, and natmort's limit is 100"):
        read(tmp_path / "f", CLEAN + "1,10\n" * 1000)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbooks(tmp_path, suffix):
    table, path = pd.DataFrame(FISH, columns=["Edad", "LT (cm)"]), tmp_path / f"f.{suffix}"
    for names in (["data"], ["a", "b"]):
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"notes": ["Age and length of hake"]}).to_excel(book, sheet_name="about")
            for name in names:
                table.to_excel(book, sheet_name=name, startrow=2, index=False)
        assert pairs(nm.read(path, sheet=None if names == ["data"] else "b")) == FISH
    with pytest.raises(InputError, match="Several sheets .* a, b"):
        nm.read(path)


def test_xls_and_a_sheet_with_one_far_cell(tmp_path):
    import openpyxl
    import xlwt

    old = xlwt.Workbook()
    sheet = old.add_sheet("s")
    for i, row in enumerate([("age", "length_cm"), *FISH]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    old.save(tmp_path / "f.xls")
    assert pairs(nm.read(tmp_path / "f.xls")) == FISH
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="cells in the used part"):
        nm.read(tmp_path / "far.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        "Length (mm),1,2,3,Total\n105,1,,,1\n202.5,0,1,0,1\n270,,,1,1\n300,,,1,1\nTotal,1,1,2,4",
        "Age/Length (cm);10,5;20,25;27;30\n1;1;;;\n2;;1;;\n3;;;1;1",
        "age  length (cm)\n1   10.5\n2 20.25\n3  27\n3  30\n",
        "Age (months),TL_mm_M,count\n12,105,1\n24,202.5,1\n36,270,1\n36,300,1\n48,310,0",
        CLEAN + "age,length_cm\n# checked twice\n10+,50\nSource: our survey\n",
        "id,age,length_cm\n"
        + "".join(f"a,{a},{x}\n" for a, x in FISH)
        + "Total (n=4),9,88\nSD,1,9",
    ],
)
def test_other_layouts(tmp_path, text):
    assert pairs(read(tmp_path / "f.csv", text)) == FISH


def test_a_key_whose_last_row_holds_two_ages(tmp_path):
    assert read(tmp_path / "f.csv", "Length (cm),1,2,3\n10,3,0,0\n25,0,1,2\n").n_fish == 6


@pytest.mark.parametrize(
    "text, words",
    [
        ("age,FL_cm,TL_cm\n1,10,11", "could be the length: FL_cm, TL_cm"),
        ("age,length_cm,length_cm\n1,10,11", "could be the length"),
        ("Especie,age,length_cm\ncod,1,10\nhake,1,11", "2 species in 'Especie': cod, hake"),
        ("age,length_cm\n1,10,5\n2,20,25", "Row 2 .* decimal comma"),
        ("age;length_mm\n1;850\n9;1.250", "Row 3 .* thousands"),
        ('age,length_cm,note\n1,10,"a\n2,20,b\n3,30,c"\n', "Row 2 .* does not have"),
        ("age length_cm sex\n1 10 F\n20 M\n3 30 F\n4 35 F", "Row 3"),
        (bytes(range(256)) * 3, "not text"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path / "f.csv", text)


def test_slips_plus_groups_and_identifiers_are_said_aloud():
    table = pd.DataFrame(
        {"N": range(1, 8), "age": [2] * 6 + ["10+"], "length_cm": [20, 21, 22, 19, 20, 215, 50]}
    )
    with pytest.warns(NatmortWarning):
        fish = nm.read(table, plus_ages="keep")
    said = " ".join(fish.notes)
    assert fish.n_fish == 7
    assert "row 6 (215)" in said and "plus group" in said


def test_the_spellings_of_sex():
    assert (
        "".join(
            labels(pd.Series(["f", "Female", "HEMBRA", "Macho", "mâle", "U", "-9"], name="Sexo"))
        )
        == "FFFMM"
    )
    assert list(labels(pd.Series(["H", "M"], name="sexo"))) == ["F", "M"]
    assert list(labels(pd.Series(["H", "M", 1.0], name="sex"))) == ["H", "M", "1"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, where, n",
    [
        ("afsc_specimens.csv", {"Common Name": "walleye pollock"}, 884),
        ("redfish.csv", None, 2737),
        ("datras_exchange.csv", {"ValidAphiaID": 126436}, 1248),
        ("lantern_shark.xlsx", None, 733),
    ],
)
def test_real_files(name, where, n):
    with quiet():
        fish = nm.read(real(f"messy/{name}"), where=where)
    assert fish.n_fish == n and 15 < fish.overview()["length_mean"] < 50
    if where:
        with pytest.raises(InputError, match="species"):
            nm.read(real(f"messy/{name}"))


def test_datras_bins_become_their_middles(tmp_path):
    text = "RecordType,Year\nHH,2009\nRecordType,LngtCode,LngtClass,PlusGr,AgeRings,CANoAtLngt\n"
    fish = read(
        tmp_path / "f.csv",
        text + "CA,.,123,-9,1,1\nCA,0,125,-9,1,2\nCA,1,40,-9,4,1\nCA,1,90,+,9,1\n",
    )
    assert (
        pairs(fish) == [(1, 12.35), (1, 12.75), (1, 12.75), (4, 40.5)] and fish.table.index[0] == 4
    )


@pytest.mark.slow
def test_inspect_prints_json_and_loads_no_pymc(tmp_path):
    (tmp_path / "f.csv").write_text(CLEAN + ",5\n")
    check = "finally: assert 'pymc' not in sys.modules"
    code = (
        "import sys\nfrom natmort.cli import main\ntry: main(['inspect', 'f.csv', "
        f"'--json'])\n{check}"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, check=True, cwd=tmp_path
    )
    wanted = {"n_fish": 4, "age_mean": 2.25, "length_mean_cm": 21.9375, "dropped": {"no age": 1}}
    assert json.loads(done.stdout).items() >= wanted.items()
