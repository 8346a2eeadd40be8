from pathlib import Path

import numpy as np
import pytest
from image_files import read, run
from numpy.testing import assert_allclose, assert_array_equal

from skpolyedge import denoise_polysparse, detect_edges

SERIES = [1.5, -2.25, 1234.5]
STEP = np.repeat([10, 30], 30) + np.random.default_rng(0).normal(0, 1, 60).round(2)


def series(text, encoding="utf-8"):
    Path("a.CSV").write_bytes(text.encode(encoding))
    return read(Path("a.CSV"))[0].pixels


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2.25\n1234.5",
        "BMI\r\n1,5\r\n-2,25\r\n1234,5\r\n\r\n",
        "time,value\r0,1.5\r1,-2.25\r2,1.2345E+03\r",
        "0,1.5\n1,-2.25\n2,1234.5\n",
        "0,1.5\n  \n1,-2.25\n2,1234.5\n",
        "Datum;Höhe, m\n01.02.2024;1,5\n02.02.2024;-2,25\n03.02.2024;1.234,5\n",
        "sep=|\nday|value\nMon|1.5\nTue|−2.25\nWed|1 234.5\n",
        "t\tv\n0,1\t1,5\n0,2\t-2,25\n0,3\t1234,5\n",
        'Report 2024,,\n,,\nDate,Cost,\n1/2/24,$1.50,\n,,\n1/3/24,($2.25),\n1/4/24,"$1,234.50",\n',
        '# a note, 3\n"year", "v"\n"2001", "1.5"\n"2002", "-2.25"\n"2003", "1234.5"\n',
        "t,v\ns,-\n0,1.5\n1,-2.25\n2,1234.5\n",
        "date,2024\n1 Jan,1.5\n2 Jan,-2.25\n3 Jan,1234.5\n",
        "0.0  1.5\n1.0  -2.25\n2.0  1234.5\n",
        "v\n\uff11\uff0e\uff15\n-2.25\n1234.5\n",
        "t,n_cases\n0,1.5 kg\n1,-2.25 kg\n2,1234.5 kg\n",
        'A title\n""\nv\n1.5\n-2.25\n1234.5\n',
        ",0\n0,1.5\n1,-2.25\n2,1234.5\n",
        "year,month,v\n2001,11,1.5\n2001,12,-2.25\n2002,1,1234.5\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_one_series_saved_many_ways(text, encoding):
    assert_array_equal(series(text, encoding), SERIES)


@pytest.mark.parametrize("cell", ["NA", "#N/A", "#DIV/0!", "nan", "-"])
@pytest.mark.parametrize("form", ['v\n1\n"{}"\n3\n', "t,v\n1,1\n2,{}\n3,3\n"])
def test_missing_cells(form, cell):
    assert_array_equal(series(form.format(cell)), [1, np.nan, 3])


def test_empty_cells_at_the_ends_are_samples():
    assert_array_equal(series("t,v\n1,\n2,5\n3,4\n4\n5,\n"), [np.nan, 5, 4, np.nan, np.nan])


def test_columns_are_channels():
    assert series("t,a,note,b\n0,5,x,1\n1,3,y,2\n2,4,z,3\n").tolist() == [[5, 1], [3, 2], [4, 3]]


def test_series_that_only_rise_are_not_taken_for_the_axis():
    assert series("year,people,t_air\n1,10,5\n2,11,3\n3,19,4\n").T.tolist() == [
        [10, 11, 19],
        [5, 3, 4],
    ]


@pytest.mark.parametrize(
    ("text", "message", "expected"),
    [
        ("day,v\nMon,1\nTue,2\nTotal,3\n", "line 4", [1, 2]),
        ("v\n1\n\n2\n", "missing samples", [1, np.nan, 2]),
        ("v\nabout 7\n1\n2\n", "taken for a heading", [1, 2]),
        ("nm,v\n400,5\n410,3\n490,4\n", "taken for the axis", [5, 3, 4]),
    ],
)
def test_what_is_assumed_is_said(text, message, expected):
    with pytest.warns(UserWarning, match=message):
        assert_array_equal(series(text), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,v\n1,4\n2,five\n3,6\n4,7\n", "line 3 has 'five'"),
        ("t,v\n2024-01-01,about 4\n2024-01-02,5\n2024-01-03,6\n", "line 2 has 'about 4'"),
        ("v\ninf\n1\n2\n", "line 2 has 'inf'"),
        ("t;v\n1;1.234\n2;2.345\n", "decimals or thousands"),
        ("t;v\n1;1.5\n2;2,5\n", "one decimal mark"),
        ("12,5\n11,7\n13,1\n", "one number or two"),
        ("1,2,3,4\n", "runs down a column"),
        ("year,site\n2001,7\n2002,3\n", "but codes or dates"),
        ("a,b\nc,d\n", "no column of numbers"),
    ],
)
def test_what_is_unclear_is_an_error(text, message):
    with pytest.raises(ValueError, match=message):
        series(text)


def test_a_result_is_the_same_table():
    rows = [f"Tag {day};{value}".replace(".", ",") for day, value in enumerate(STEP)]
    Path("a.csv").write_bytes("\r\n".join(["Zeit;Höhe", *rows]).encode("cp1252"))
    found = {}
    for task in ("denoise", "edges"):
        assert run(f"{task} a.csv -o {task}/") == 0
        lines = Path(task, "a.csv").read_bytes().decode("cp1252").split("\r\n")[:-1]
        assert lines[0] == {"denoise": "Zeit;Höhe", "edges": "Zeit;edge"}[task]
        assert lines[8].startswith("Tag 7;")
        assert "." not in lines[8]
        found[task] = [float(line.split(";")[1].replace(",", ".")) for line in lines[1:]]
    assert_allclose(found["denoise"], denoise_polysparse(STEP))
    assert_array_equal(found["edges"], detect_edges(STEP))


def test_an_array_is_written_as_a_table():
    np.save("a.npy", STEP)
    assert run("segment a.npy -o b.csv") == 0
    assert Path("b.csv").read_text().split() == ["segment"] + ["1"] * 30 + ["2"] * 30


def denoised(text, flags="", name="a.csv"):
    Path(name).write_bytes(text.encode())
    assert run(f"denoise {name} -o out/ {flags}") == 0
    return Path("out", name).read_bytes().decode()


@pytest.mark.parametrize(
    "form",
    [
        "note,v\nok,{}\n#2 rerun,{}\n#3,{}\n",
        "colour,v\n#ff0000,{}\n#00ff00,{}\n#0000ff,{}\n",
        "# made today, 3\nnote,v\n#1,{}\nok,{}\n# checked\n\nok,{}\n",
        "date,grade,v\n2024-03-01,Good,{}\n2024-03-02,Good,{}\n2024-03-03,Average,{}\n",
        "grade,v\nGood,{}\nAverage,{}\nAverage,{}\n",
        "day,v\nMon,{}\nTue,{}\nSubtotal,7\nWed,{}\n,\nMean,3\nTotal,9\n\nSource: us\n",
        '\ufeffsep=;\r\n"a";b ;"v"\r\n =B2;"x;""y""\nz"; {}\r\n"";5" pipe;{};\n "q" ;\t;{}\r\n',
        "# t v\n 0  {}\n 1  {}\n 2  {}\n",
    ],
)
def test_only_the_data_change(calls, form):
    assert denoised(form.format(1.5, 6.5, 2.5)) == form.format(2.5, 7.5, 3.5)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("a", "00044 00073 00044"),
        ("a", "44 44 44"),
        ("STATIONS_ID", "44 73 44"),
        ("postCode", "10115 80331 1011AB"),
        ("Order no.", "7 3 5"),
        ("a", "20240131 20240201 20231231"),
        ("a", "2024013123 2024020100 2024020101"),
        ("a", "202311 202312 202401"),
        ("a", "31012024 01022024 02022024"),
        ("a", "1700000000 1700000007 1700000100"),
        ("a", "2001 2002 2010"),
        ("a", "240131 240201 240202"),
        ("a", "30Jan 31Jan 1Feb"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_codes_and_dates_are_not_data(calls, capsys, heading, cells, order):
    def table(*values):
        rows = zip([heading, *cells.split()], ["station height", *values], strict=True)
        return "".join(",".join(row[::order]) + "\n" for row in rows)

    assert denoised(table("5", "9", "7")) == table("6.0", "10.0", "8.0")
    said = f"skpolyedge: a.csv: took column {1 + (order > 0)} (station height) for data\n"
    assert capsys.readouterr().err == said


@pytest.mark.parametrize("heading", ["NO", "NO2", "site 3", "visits per site", "number", "acid"])
def test_whole_numbers_under_other_headings_are_data(heading):
    assert series(f"{heading},v\n5,1\n9,3\n7,2\n").shape == (3, 2)


def test_the_columns_can_be_named(calls, capsys):
    text = "id,a,b,c\n07,5,1,x\n03,3,4,y\n"
    assert denoised(text, "--data-columns id,3") == "id,a,b,c\n8.0,5,2.0,x\n4.0,3,5.0,y\n"
    for name, message in [
        ("d", "not the heading"),
        ("5", "from 1 to 4"),
        ("c", "not hold numbers"),
    ]:
        assert run(f"denoise a.csv -o b.csv --data-columns {name}") == 1
        assert message in capsys.readouterr().err


def test_no_data_stays_as_typed_in_a_text_file_with_tabs(calls):
    form = "t\tv\n0\t{}\n1\t-999\n2\t{}\n"
    assert denoised(form.format(1, 4), "--missing -999", "a.txt") == form.format(2.0, 5.0)
