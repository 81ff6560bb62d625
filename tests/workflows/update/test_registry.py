import json
import re

import numpy as np
import pytest

from exogrid import DataWarning
from exogrid.identify import predict
from exogrid.workflows.update import compare_versions, list_versions, read_log, rollback


@pytest.fixture
def two(site):
    """With version 2, fitted until day 12 and anchored at day 13."""
    site.improve()
    assert site.update(13).current == 2
    return site


def test_list_and_log(two, cli):
    assert list_versions(two.config)["current"].tolist() == [False, True]
    assert read_log(two.config)["action"].tolist() == ["promoted", "promoted"]
    listed = json.loads(cli("registry", "list", two.config, "--json").out)
    assert listed[0]["current_error_pu"] is None
    assert listed[1]["fitted_until"] == "2020-08-12T00:00:00Z"
    assert re.search(r"(?s)Synthetic.*2 +\* +2020-08-13", cli("registry", "list", two.config).out)
    printed = cli("registry", "log", two.config, "--last", 1).out
    assert "settings" in printed
    assert "First model" not in printed


def test_compare_repeats_the_trial_and_changes_nothing(two, cli):
    before, logged = two.files(), list_versions(two.config).iloc[1]
    result = compare_versions(two.config)
    assert (result.versions, result.start, result.end) == ((1, 2), two.day(12), two.day(13))
    assert result.error_pu == pytest.approx((logged.current_error_pu, logged.candidate_error_pu))
    solar = result.table.set_index(["region", "quantity", "measure"]).T["synthetic-CAL"]["solar"]
    assert solar["states"]["v1"] < solar["states"]["v2"]
    assert f"v2: {result.error_pu[1]:.4f} p.u." in cli("registry", "compare", two.config).out
    swapped = json.loads(cli("registry", "compare", two.config, "v0002", "1", "--json").out)
    assert swapped["error_pu"] == list(result.error_pu[::-1])
    assert two.files() == before


def test_logged_parameters_describe_the_served_model(site):
    logged = json.loads((site.registry / "log.jsonl").read_text())["parameters"][0]
    assert (logged["region"], logged["quantity"]) == ("synthetic-FLA", "load")
    load = predict(site.served()).query("region == 'synthetic-FLA'")["load_mw"].to_numpy()
    assert logged["mean_mw"] == pytest.approx(load.mean())
    assert logged["daily_amplitude_mw"] == pytest.approx(np.ptp(load) / 2, rel=0.15)
    assert logged["daily_peak_hour_utc"] == pytest.approx(load.argmax() + 0.5, abs=1)


def test_a_rollback_holds_until_its_time_is_up(two, cli):
    versions = two.files("versions")
    result = cli("registry", "rollback", two.config, "--hold", "2d", "--reason", "<b>Odd</b>")
    assert (result.code, "from version 2 to 1" in result.out) == (0, True)
    assert (two.served().fitted_until, two.served().until) == (two.day(11), two.day(13))
    assert two.files("versions") == versions
    assert "&lt;b&gt;Odd" in (two.registry / "status.html").read_text(encoding="utf-8")

    assert two.update(13).outcome == "unchanged"
    status = two.update(14)
    assert (status.outcome, status.current) == ("kept", 1)
    assert "rollback holds until 2020-08-15" in status.message
    assert (two.update(15).current, read_log(two.config)["action"][2]) == (3, "rolled-back")


def test_a_rollback_needs_no_data_and_yields_to_a_request(two, monkeypatch):
    monkeypatch.setattr("exogrid.workflows.update._rollback.status_html", lambda *_: "")
    (two.folder / "data.csv").unlink()
    with pytest.warns(DataWarning, match="until the next update"):
        assert rollback(two.config, 1).anchored_at == two.day(11)
    two.publish(two.data)
    assert (two.update(13).current, two.served().until) == (1, two.day(13))
    assert two.update(13, refit=True).current == 3


def test_a_damaged_version_is_named_and_can_be_left(two, monkeypatch):
    monkeypatch.setattr("exogrid.workflows.update._rollback.status_html", lambda *_: "")
    path = two.registry / "versions/v0002/model.json"
    path.write_bytes(path.read_bytes().replace(b"data.csv", b"other.csv"))
    status = two.update(14)
    assert status.exit_code == 2
    assert str(path) in status.message
    rollback(two.config)
    assert two.update(14).exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rollback"], "is the first"),
        (["rollback", "7"], "no version 7"),
        (["rollback", "last"], "Write it as"),
        (["rollback", "1", "--hold", "soon"], "--hold"),
        (["compare"], "no other version"),
    ],
)
def test_mistakes_change_nothing(site, cli, arguments, cause):
    before = site.files()
    result = cli("registry", arguments[0], site.config, *arguments[1:])
    assert (result.code, cause in result.err) == (2, True)
    assert site.files() == before


def test_reordered_regions_are_refused_and_not_scored_crosswise(two, cli):
    before = two.files()
    two.configure({"regions": two.settings["regions"][::-1]})
    for command in ("compare", "rollback"):
        result = cli("registry", command, two.config)
        assert (result.code, "another order" in result.err) == (2, True)
    assert two.files() == before


def test_no_page_is_drawn_from_a_lost_log(site, cli):
    (site.registry / "log.jsonl").unlink()
    result = cli("registry", "page", site.config)
    assert (result.code, "log.jsonl" in result.err) == (2, True)


@pytest.mark.parametrize("command", ["list", "log", "compare", "rollback", "page"])
def test_before_the_first_call(new_site, cli, command):
    result = cli("registry", command, new_site.config)
    assert (result.code, "exogrid update" in result.err) == (2, True)
    assert not new_site.registry.exists()


def test_a_folder_of_other_files_is_left_alone(new_site):
    (new_site.registry / "current").mkdir(parents=True)
    (new_site.registry / "current/notes.txt").write_text("mine")
    assert "not a registry" in new_site.update(12).message
    assert new_site.files("current") == {"notes.txt": b"mine"}


def test_old_anchors_are_cleared_away(site):
    for hours in range(1, 5):
        site.update(12 + hours / 8)
    assert len(list(site.registry.glob("anchored/*"))) == 3


def test_the_page_shows_history_and_its_links_lead_somewhere(two, cli):
    assert cli("registry", "page", two.config).code == 0
    page = (two.registry / "status.html").read_text(encoding="utf-8")
    assert "Version 2 is in service" in page
    assert "Synthetic data" in page
    assert page.count("data:image/svg+xml") == 4
    links = set(re.findall(r'<a href="([^"]+)"', page))
    assert "versions/v0001/report.html" in links
    assert all((two.registry / link).is_file() for link in links)
