from importlib.resources import files

import numpy as np
import pytest

from exogrid import InputError
from exogrid.control import default_network, design, load_network, paper_network
from tests.reference import loads

PAPER = files("exogrid.control").joinpath("networks/paper.toml").read_text(encoding="utf-8")


@pytest.fixture
def edited(tmp_path):
    def load(*changes, encoding="utf-8"):
        text = PAPER
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "net.toml").write_bytes(text.encode(encoding))
        return load_network(tmp_path / "net.toml")

    return load


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("inertia = 4.71", "inertia = -1"), "area 2, inertia: .*greater than 0"),
        (("inertia = 4.71", "inertia = nan"), "area 2, inertia"),
        (("inertia = 4.71", "inertia = true"), "area 2, inertia is true or false"),
        (("inertia = 4.71", "inertai = 4.71"), "area 2, inertai: unknown key"),
        (("susceptance = 30.7", "susceptance = 0"), "line 2-3, susceptance"),
        (('["1", "2"]', '["1", "9"]'), "line 1-9 ends at '9'"),
        (('["1", "2"]', '["1", "1"]'), "joins an area to itself"),
        (
            ('["1", "2"]', '["1", "3"]', '["2", "3"]\nsus', '["4", "3"]\nsus'),
            "no line joins area 2",
        ),
        (('link]]\nbetween = ["2", "3"]', 'link]]\nbetween = ["1", "3"]'), "no link joins area 2"),
        (('name = "2"', 'name = "1"'), "two areas are named 1"),
        (("reactance = 1.81", "reactance = 0.1"), "area 2: reactance must exceed"),
        (("[[link]]", "[[links]]"), "unknown key 'links'"),
        (("version = 1", "version = 2"), "Upgrade"),
        (("version = 1", "version ="), "not valid TOML.*line 3"),
    ],
)
def test_a_mistake_is_named(edited, changes, message):
    with pytest.raises(InputError, match=message):
        edited(*changes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_editors_read_the_same(edited, encoding):
    assert edited("\n", "\r\n", encoding=encoding) == paper_network()


def test_names_may_be_numbers(edited):
    assert edited('name = "2"', "name = 2", '["1", "2"]', "[1, 2]") == paper_network()


def test_unstable_voltages_name_the_area(edited):
    with pytest.raises(InputError, match=r"unstable.*Area 2.*more negative"):
        design(loads(), edited("-58.5", "-20.0"))


def test_an_unstable_loop_names_the_area(edited):
    assert design(loads(), edited("damping = 1.33", "damping = -0.1")).passed
    with pytest.raises(InputError, match=r"unstable under u = δ.*in area 3. Raise"):
        design(loads(), edited("damping = 1.33", "damping = -6"))


def test_areas_match_regions_by_name_or_else_by_position():
    by_name = paper_network().for_regions(["3", "1", "4", "2"])
    assert [area.inertia for area in by_name.areas] == [5.23, 3.95, 4.17, 4.71]
    by_position = paper_network().for_regions(["A", "B", "C", "D"])
    assert [line.name for line in by_position.lines] == ["A-B", "B-C", "C-D", "A-D"]
    with pytest.raises(InputError, match="Name every area"):
        paper_network().for_regions(["2", "B", "C", "D"])
    with pytest.raises(InputError, match="4 areas, but there are 2 regions"):
        paper_network().for_regions(["A", "B"])


@pytest.mark.parametrize("n", [1, 2, 3, 5, 13])
def test_default_networks_are_labelled_and_pass_their_checks(n):
    random = np.random.default_rng(n)
    result = design(loads(*random.uniform([[0.1], [0], [0.4]], [[0.2], [6], [1]], (3, n))))
    assert result.network.generated
    assert "generated" in result.network.name
    assert result.passed


def test_four_regions_get_the_papers_network():
    network = default_network(list("0123"))
    assert not network.generated
    assert [area.inertia for area in network.areas] == [3.95, 4.71, 5.23, 4.17]
