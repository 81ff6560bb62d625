import contextlib
import io

import pandas as pd
import pytest

TIDY = """time,region,load_mw,wind_mw,solar_mw
2021-06-01T12:00:00Z,'=SUM(A1),2147480000,,-0.25
2021-06-01T13:00:00Z,'=SUM(A1),,,
2021-06-01T12:00:00Z,"Süd, <b>",36824.115099,0,
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "tidy.csv"
    path.write_text(TIDY, encoding="utf-8")
    return path


def test_a_tidy_file_comes_back_unchanged(cli, file):
    result = cli("convert", file, "--quiet")
    assert (result.code, result.out, result.err) == (0, TIDY, "")
    assert len(cli("convert", file, "--region", "=SUM(A1)").out.splitlines()) == 3
    assert len(cli("convert", file, "--region", "Süd, <b>").out.splitlines()) == 2


def test_a_stream_that_takes_only_text(cli, file):
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        assert cli("convert", file).code == 0
    assert stream.getvalue() == TIDY


@pytest.mark.parametrize("name", ["new/out.csv", "out.parquet"])
def test_out(cli, file, tmp_path, name):
    result = cli("convert", file, "--out", tmp_path / name)
    assert (result.code, result.out) == (0, "")
    assert cli("convert", tmp_path / name).out == TIDY


def test_options_reach_the_reader(cli, tmp_path):
    path = tmp_path / "meter.csv"
    path.write_text("When;P\n01/02/2024 00:00;1.500\n")
    flags = "--region Lab --tz europe/berlin --load-column P --unit kW --stamp start"
    flags += " --date-order dmy --decimal , --shift-stamps Lab=2"
    result = cli("convert", path, *flags.split())
    assert result.out.splitlines()[1:] == ["2024-02-01T02:00:00Z,Lab,1.5,,"]
    assert result.err.startswith("Read meter.csv: load from 'P' in kW; stamps from 'When', in Eur")
    assert "Warning" not in result.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--region", "Nord"], "Unknown region"),
        (["--tz", "Mars/Olympus"], "Unknown time zone"),
        (["--shift-stamps", "CAL"], "--shift-stamps"),
        (["missing.csv"], "does not exist"),
    ],
)
def test_bad_input_exits_2_and_keeps_the_old_output(cli, file, tmp_path, flags, cause):
    out = tmp_path / "out.csv"
    out.write_text("old")
    result = cli("convert", file, "--out", out, *flags)
    assert (result.code, result.out, out.read_text()) == (2, "", "old")
    assert cause in result.err


def test_an_input_is_never_overwritten(cli, file):
    assert cli("convert", file, "--region", "=SUM(A1)", "--out", file).code == 2
    assert file.read_text(encoding="utf-8") == TIDY


def test_the_store_is_read(cli, tmp_path):
    from exogrid.ingest._store import locked, write_records

    time = pd.DatetimeIndex(["2021-06-01T12:00Z"], name="time")
    values = {"load_mw": 5.0, "wind_mw": 2.0, "solar_mw": 1.0, "source": "api", "retrieved": time}
    with locked(tmp_path / "store") as store:
        write_records(store, "CAL", pd.DataFrame(values, index=time))
    for path in (store, tmp_path):
        assert cli("convert", path).out.splitlines()[1:] == ["2021-06-01T12:00:00Z,CAL,5,2,1"]


def test_csv_is_not_written_under_a_workbooks_name(cli, file, tmp_path):
    result = cli("convert", file, "--out", tmp_path / "out.xlsx")
    assert (result.code, (tmp_path / "out.xlsx").exists()) == (2, False)
    assert "out.csv" in result.err
