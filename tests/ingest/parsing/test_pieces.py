import gzip
import shutil
import zipfile

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from exogrid.core.errors import InputError
from exogrid.ingest import ReadOptions, read_data
from exogrid.ingest.parsing._open import open_tables

pytestmark = pytest.mark.filterwarnings("error::exogrid.core.errors.DataWarning")

STAMPS = pd.date_range("2025-03-01", periods=40, freq="h").strftime("%m/%d/%Y %I:%M:%S %p")
LINES = ["Balancing Authority,UTC Time at End of Hour,Demand (MW),Region"] + [
    f'{name},{stamp},"1,{hour:03}",CENT'
    for name in ("SPA", "SWPP")
    for hour, stamp in enumerate(STAMPS)
]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr("exogrid.ingest.parsing._open._PIECE_BYTES", 1000)


@pytest.mark.parametrize("packing", ["plain", "gzip", "zip"])
def test_pieces_give_what_the_whole_gives(tmp_path, packing):
    content = "\r\n".join(LINES).encode("utf-8-sig")
    file = tmp_path / "in" / "balance.csv"
    file.parent.mkdir()
    file.write_bytes(gzip.compress(content) if packing == "gzip" else content)
    if packing == "zip":
        shutil.make_archive(tmp_path / "packed", "zip", file.parent)
        file = tmp_path / "packed.zip"
    assert len(list(open_tables(file, ReadOptions()))) == 3
    data = read_data(file, ReadOptions(region="CENT"))
    assert data["load_mw"].tolist() == list(range(2000, 2080, 2))


def test_json_and_an_uncompressed_archive_are_not_cut(tmp_path, write):
    plain = write("\n".join(LINES))
    pd.read_csv(plain).to_json(tmp_path / "data.json", orient="records")
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr(zipfile.ZipInfo("data.csv"), plain.read_bytes())
    for name in ("data.json", "data.zip"):
        assert_frame_equal(read_data(tmp_path / name), read_data(plain))


def test_old_line_ends_are_read_whole(tmp_path):
    for name, end in (("cr.csv", "\r"), ("lf.csv", "\n")):
        (tmp_path / name).write_bytes(end.join(LINES).encode())
    assert_frame_equal(read_data(tmp_path / "cr.csv"), read_data(tmp_path / "lf.csv"))


def test_a_fault_is_named_by_its_line_in_the_file(tmp_path):
    lines = [*LINES[:69], LINES[69].replace("1,0", "abc"), *LINES[70:]]
    (tmp_path / "balance.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match="line 70"):
        read_data(tmp_path / "balance.csv")
