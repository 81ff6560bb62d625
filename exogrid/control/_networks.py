"""The plant that `network` names: a file of either kind, a bundled one, or the default."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from exogrid.control.plants.grid._file import VERSION, TypicalGrid, commission, parse_grid
from exogrid.control.plants.grid._grid import Grid
from exogrid.control.plants.paper._network import Network
from exogrid.control.plants.paper._network_file import default_network, parse_network
from exogrid.core.aliases import PathLike
from exogrid.core.errors import InputError
from exogrid.core.files import read_toml

AnyNetwork: TypeAlias = Network | Grid | TypicalGrid
_FILES = ("paper", "meshed", "elgerd", "saadat", "kundur")
_TYPICAL = {"typical-50": 50, "typical-60": 60}
BUNDLED_NETWORKS = (*_FILES, *_TYPICAL)


def load_network(path: PathLike) -> AnyNetwork:
    """Read a plant's parameters.

    Args:
        path: A TOML file, or the name of a bundled plant.

    Returns:
        A `Network`, the paper's plant, for "paper", "meshed" and files with no `kind`. A `Grid`,
        checked and with its AGC gains tuned, for "elgerd", "saadat", "kundur" and files with
        `kind = "grid"`. For "typical-50" and "typical-60", a recipe that `design` sizes from the
        model.
    """
    if not Path(path).is_file():
        name = str(path).lower()
        if name in _TYPICAL:
            return TypicalGrid(frequency_hz=_TYPICAL[name])
        if name in _FILES:
            path = Path(__file__).parent / "networks" / f"{name}.toml"
        elif not Path(path).exists():
            raise InputError(
                f"Cannot read {path}: No such file or directory. Check the path, or choose from "
                f"{', '.join(BUNDLED_NETWORKS)}."
            )
    content = read_toml(path)
    kind = content.pop("kind", None)
    if kind not in (None, "paper", "grid") or (kind is None and "frequency_hz" in content):
        found = "no kind" if kind is None else f"the unknown kind {kind!r}"
        raise InputError(f'{path} has {found}. For a physical grid, put kind = "grid" at the top.')
    newest = VERSION if kind == "grid" else 1
    if str(version := content.pop("version", newest)) not in ("1", str(newest)):
        raise InputError(
            f"{path} has format version {version}, and this exogrid reads {newest} for its kind. "
            'Upgrade exogrid, or for a physical grid write kind = "grid" and version = 2.'
        )
    parse = parse_grid if kind == "grid" else parse_network
    return parse(content, str(path), Path(path).stem)


def network_kind(network: AnyNetwork | PathLike | None) -> str:
    """The `kind` of a network: "grid", or "paper", which is the default."""
    if network is None:
        return Network.kind
    return (network if isinstance(network, AnyNetwork) else load_network(network)).kind


def resolve_network(
    network: AnyNetwork | PathLike | None,
    regions: Sequence[str],
    peaks_mw: Sequence[float | None] | None = None,
) -> AnyNetwork:
    """A network, a file or the default, with its areas matched to the regions.

    A typical grid is sized if the regions' peak loads are given, and otherwise left as it is.
    """
    if network is None:
        return default_network(regions)
    if isinstance(network, Grid):
        network = commission(network)
    found = network if isinstance(network, AnyNetwork) else load_network(network)
    if isinstance(found, TypicalGrid):
        return found if peaks_mw is None else commission(found.sized(regions, peaks_mw))
    return found.for_regions(regions)
