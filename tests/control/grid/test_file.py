from pathlib import Path

import numpy as np
import pytest

import exogrid.control
from exogrid.control import Grid, GridLoop, TypicalGrid, load_network, resolve_network
from exogrid.core.errors import InputError

KUNDUR = (Path(exogrid.control.__file__).parent / "networks" / "kundur.toml").read_text("utf-8")
SECOND = "inertia_mws = 11115"
NO_GAINS = ("agc_kp = 0.1\nagc_ki_per_s = 0.01", "")


@pytest.fixture
def edited(tmp_path):
    def load(*changes):
        text = KUNDUR
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "grid.toml").write_text(text, encoding="utf-8")
        return load_network(tmp_path / "grid.toml")

    return load


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            SECOND,
            "inertia = 11115",
            "area 2 has the unknown key 'inertia'. Did you mean inertia_mws",
        ),
        ("turbine_s", "turbin_s", r"\[defaults\] has the unknown key.*Did you mean turbine_s"),
        ("delay_s = 2", "agc_kp = 2", r"\[agc\] has the unknown key 'agc_kp'. Move it to \[\[area"),
        ("[[line]]", "[[lines]]", "unknown key 'lines'. Did you mean line"),
        ("mw_per_rad", "susceptance", "line 1-2 has the unknown key 'susceptance'. Choose from"),
        (SECOND, "", "area 2 lacks inertia_mws"),
        ('kind = "grid"', "", 'no kind.*kind = "grid"'),
        ("version = 2", "version = 3", "Upgrade"),
        ("frequency_hz = 60", "", "lacks frequency_hz"),
        ('["1", "2"]', '["1", "3"]', "'3', which is not an area"),
        (SECOND, "inertia_mws = nan", "area 2, inertia_mws"),
        (SECOND, "inertia_mws = true", "area 2, inertia_mws is true or false"),
        ("delay_s = 2", "delay_s = true", r"\[agc\], delay_s is true or false"),
        (SECOND, "inertia_mws = 6.175", "area 2, inertia_mws = 6.175 is implausible.*H × MVA"),
        (SECOND, f"{SECOND}\ndroop_mw_per_hz = 0.05", "area 2, droop_mw_per_hz.*not per unit"),
        (SECOND, f"{SECOND}\ndroop_mw_per_hz = 5", "area 2, droop_mw_per_hz.*or percent"),
        (SECOND, f"{SECOND}\ndeadband_hz = 17", "area 2, deadband_hz.*not mHz"),
        (SECOND, f"{SECOND}\ngovernor_s = 490", "area 2, governor_s.*not milliseconds"),
        (SECOND, f"{SECOND}\nbias_mw_per_hz = -60", "area 2.*NERC.*such as 600"),
        (SECOND, f"{SECOND}\nbias_mw_per_hz = 60", "area 2, bias_mw_per_hz.*MW/0.1 Hz"),
        (SECOND, f"{SECOND}\nramp_mw_per_min = 0.02", "area 2, ramp_mw_per_min.*not per unit"),
        (SECOND, f"{SECOND}\nmin_mw = 9\nmax_mw = 1", "area 2, min_mw exceeds max_mw"),
        (SECOND, f"{SECOND}\ncost_quadratic = 1", "area 1 has no cost_quadratic"),
        (SECOND, f"{SECOND}\ngovernor_s = 0\nturbine_s = 0", "area 2, lead_s needs a lag"),
        ("661.5", "0.66", "area 1 has lines of 0.66 mw_per_rad.*not per unit"),
        ("frequency_hz = 60", "frequency_hz = 377", "frequency_hz = 377 is implausible"),
        ("cycle_s = 4", "cycle_s = 4000", "cycle_s = 4000 is implausible"),
        (SECOND, f"{SECOND}\nagc_ki_per_s = 1", "unstable under AGC.*area 2. Bring.*agc_ki_per_s"),
        ("delay_s = 2", "delay_s = 300", "unstable under AGC.*shorten delay_s"),
        (SECOND, f"{SECOND}\ndroop_mw_per_hz = 9000\nlead_s = 0", "droop alone.*area 2. Lower"),
    ],
)
def test_a_mistake_is_refused_with_its_place_and_remedy(edited, old, new, message):
    with pytest.raises(InputError, match=message):
        edited(old, new)


def test_names_may_be_numbers_and_limits_infinite(edited):
    written = edited('name = "2"', "name = 2\nmax_mw = inf", '["1", "2"]', "[1, 2]")
    assert written == load_network("kundur")


@pytest.mark.parametrize("timing", ["cycle_s = 4", "cycle_s = 0", "cycle_s = 30"])
def test_missing_gains_are_tuned_to_the_stated_margin(edited, timing):
    grid = edited(*NO_GAINS, "cycle_s = 4", timing)
    assert grid.tuned == ("1", "2")

    def growth(grid, factor):
        gains = {key: factor * grid.column(key) for key in ("agc_kp", "agc_ki_per_s")}
        return GridLoop(grid.with_areas(**gains)).closed().growth

    alone = Grid(**dict(grid) | {"areas": grid.areas[:1], "lines": ()})
    assert growth(grid, 2) < 0 and growth(alone, 4) < 0 < growth(alone, 40)


def test_a_gain_that_is_given_is_kept(edited):
    grid = edited(*NO_GAINS, SECOND, f"{SECOND}\nagc_kp = 0.05\nagc_ki_per_s = 0.004")
    assert grid.tuned == ("1",)
    assert (grid.areas[1].agc_kp, grid.areas[1].agc_ki_per_s) == (0.05, 0.004)


def test_a_gain_that_is_replaced_is_not_called_tuned(edited):
    grid = edited(*NO_GAINS)
    assert grid.with_areas(deadband_hz=0.017).tuned == ("1", "2")
    assert grid.with_areas(agc_ki_per_s=[0.001, grid.areas[1].agc_ki_per_s]).tuned == ("2",)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"inertia": 1000}, "no 'inertia'.*inertia_mws"),
        ({"agc_kp": [0.1, 0.2, 0.3]}, "agc_kp.*each of the 2 areas"),
        ({"inertia_mws": [1000, -1]}, "inertia_mws.*greater than 0"),
    ],
)
def test_a_bad_change_of_the_areas_names_its_cause(columns, cause):
    with pytest.raises(InputError, match=cause):
        load_network("kundur").with_areas(**columns)


def test_a_typical_grid_follows_the_rules_of_thumb():
    assert resolve_network("typical-50", list("ABC")) == TypicalGrid(frequency_hz=50)
    grid = resolve_network("typical-50", list("ABC"), [1000, 3000, 2000])
    area = grid.areas[1]
    assert (area.inertia_mws, area.damping_mw_per_hz, area.droop_mw_per_hz) == (12000, 60, 360)
    assert (area.ramp_mw_per_min, area.bias, grid.agc.delay_s, grid.generated) == (60, 420, 4, True)
    assert [line.mw_per_rad for line in grid.lines] == [100, 200, 100]
    with pytest.raises(InputError, match="B has no load"):
        resolve_network("typical-50", list("AB"), [1000, None])


def test_typical_grids_are_stable_at_any_mix_of_sizes():
    random = np.random.default_rng(0)
    for n in random.integers(1, 14, 40):
        peaks = 10 ** random.uniform(1.5, 5.2, n)
        grid = TypicalGrid(frequency_hz=random.choice([50, 60])).sized(
            list(map(str, range(n))), peaks
        )
        assert GridLoop(grid).closed().growth < 0


def test_areas_are_matched_to_regions_by_name_or_else_by_place():
    assert resolve_network("kundur", ["2", "1"]).column("inertia_mws").tolist() == [11115, 11700]
    assert resolve_network("kundur", ["CAL", "NW"]).lines[0].between == ("CAL", "NW")
    with pytest.raises(InputError, match="2 areas, but there are 3 regions"):
        resolve_network("kundur", list("ABC"))
