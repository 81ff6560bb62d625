import base64
import re

import pandas as pd
import pytest

from exogrid.core.csv import csv_text
from exogrid.core.errors import InputError
from exogrid.evaluate.report._page import Panel
from exogrid.workflows.reproduce import _reproduce, load_reproduction, reproduce
from tests.eia_server import EiaServer, eia_sample


@pytest.fixture
def eia(monkeypatch, tmp_path):
    with EiaServer(eia_sample()) as server:
        server.install(monkeypatch, tmp_path / "store")
        yield server


def test_offline_it_asks_for_nothing_and_says_what_it_left_out(cli, quick, offline, eia, tmp_path):
    result = cli("reproduce", "--out", tmp_path)
    assert (result.code, eia.requests) == (0, [])
    assert offline.summary in result.out
    assert "--download" in result.err
    assert load_reproduction(tmp_path / "reproduce.json") == offline

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The real day was not run" in page
    assert all(f'<tr id="{claim.id}">' in page for claim in offline.claims)
    assert all(to.startswith(("data:", "#")) for to in re.findall('(?:src|href)="(.*?)"', page))
    images = [base64.b64decode(image) for image in re.findall('base64,(.*?)"', page)]
    assert len(images) > 30
    assert not any(b"mathdefault" in image for image in images)  # a label left as raw TeX


def test_a_download_adds_the_real_day_and_every_figure(cli, quick, eia, monkeypatch, tmp_path):
    monkeypatch.setattr(Panel, "render", lambda self, kind: kind.encode())  # drawn in full above
    out = tmp_path / "out"
    result = cli("reproduce", "--out", out, "--download", "--figures", "pdf")
    assert result.code == 0
    assert eia.requests
    assert "not run" not in result.out + (out / "report.html").read_text(encoding="utf-8")
    assert load_reproduction(out / "reproduce.json").real_day.start == "2020-08-29T00:00:00Z"
    saved = {path.name.split("-")[0] for path in (out / "figures").glob("*.pdf")}
    assert saved >= {f"fig{number}" for number in range(1, 14)}


def test_the_page_says_how_the_data_was_read(cli, quick, monkeypatch, tmp_path):
    monkeypatch.setattr(Panel, "render", lambda self, kind: b"")
    (path := tmp_path / "<i>.csv").write_text(csv_text(eia_sample(days=9)))
    assert cli("reproduce", "--out", tmp_path, "--data", path).code == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Read &lt;i&gt;.csv: load from" in page


def test_the_forecasts_in_a_file_reach_the_real_day(cli, monkeypatch, tmp_path):
    def stop(data, **_):
        raise InputError(f"{data['load_forecast_mw'].count()} forecasts")

    monkeypatch.setattr(_reproduce, "run_real_day", stop)
    data = eia_sample(days=3).assign(load_forecast_mw=lambda table: table["load_mw"] + 1)
    (path := tmp_path / "data.csv").write_text(csv_text(data))
    assert f"{len(data)} forecasts" in cli("reproduce", "--out", tmp_path, "--data", path).err


def test_downloaded_stamps_can_be_shifted(cli, eia, monkeypatch, tmp_path):
    def stop(table, *_):
        load = table.set_index(["region", "time"])["load_mw"]
        raise InputError(f"{load['CAL', stamp]:.0f} MW")

    monkeypatch.setattr("exogrid.workflows._run.require_coverage", stop)
    stamp = pd.Timestamp("2020-08-29T12:00Z")
    published = eia.data.set_index(["region", "time"])["load_mw"]["CAL", stamp - pd.Timedelta("1h")]
    result = cli("reproduce", "--out", tmp_path, "--download", "--shift-stamps", "CAL=1")
    assert f"Error: {published:.0f} MW" in result.err


@pytest.mark.parametrize(
    ("sample", "flags", "message"),
    [
        (lambda: eia_sample(days=3), ["--download"], "Leave out one"),
        (lambda: eia_sample(days=3), ["--figures", "gif"], "Choose svg, pdf, png"),
        (lambda: eia_sample(days=3, last_day="2021-01-05"), [], "outside the data"),
        (lambda: eia_sample(days=3).query("region != 'FLA'"), [], "Unknown region 'FLA'"),
    ],
)
def test_bad_input_is_one_message_and_no_report(cli, tmp_path, sample, flags, message):
    (path := tmp_path / "data.csv").write_text(csv_text(sample()))
    result = cli("reproduce", "--out", tmp_path, "--data", path, *flags)
    assert result.code == 2
    assert message in result.err
    assert list(tmp_path.iterdir()) == [path]


def test_a_negative_seed_is_refused():
    with pytest.raises(InputError, match="seed"):
        reproduce(seed=-1)
