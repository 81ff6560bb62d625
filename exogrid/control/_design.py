"""Design controllers for a model on either plant, or read a stored design."""

from collections.abc import Sequence
from typing import Any, overload

from pydantic import BaseModel

from exogrid.control._networks import AnyNetwork, resolve_network
from exogrid.control.designs._grid import GridDesign, design_grid
from exogrid.control.designs._options import DesignOptions
from exogrid.control.designs._paper import Design, design_paper
from exogrid.control.plants.grid._file import TypicalGrid
from exogrid.control.plants.grid._grid import Grid
from exogrid.control.plants.paper._network import Network
from exogrid.core import defaults
from exogrid.core.aliases import PathLike
from exogrid.core.errors import InputError
from exogrid.core.files import read_record
from exogrid.identify import Exosystem, Model


@overload
def design(model: Model | Exosystem, network: Network | None = None, **options: Any) -> Design: ...
@overload
def design(model: Model | Exosystem, network: Grid | TypicalGrid, **options: Any) -> GridDesign: ...
@overload
def design(
    model: Model | Exosystem, network: AnyNetwork | PathLike | None, **options: Any
) -> Design | GridDesign: ...
def design(  # type: ignore[misc]
    model: Model | Exosystem,
    network: AnyNetwork | PathLike | None = None,
    *,
    controllers: Any = None,
    base_mw: float | Sequence[float] | None = None,
    seconds_per_hour: float = defaults.SECONDS_PER_HOUR,
    tolerance: float = defaults.TOLERANCE,
    terms: int = defaults.TERMS,
    feedback_gain: float | None = None,
    epsilon1_mhz: float | None = None,
) -> Design | GridDesign:
    """Build controllers from a model, and check the conditions that they rest on.

    `base_mw`, `seconds_per_hour`, `tolerance`, `terms` and `feedback_gain` are for the paper's
    plant alone. A physical grid runs in MW and true time.

    Args:
        model: A fitted model, or a bare exosystem that is in the plant's units and seconds already.
        network: The plant: a `Network`, a `Grid`, or a file or name for `load_network`. By default
            the paper's.
        controllers: Their names, as a list or comma-separated. The paper's plant has consensus,
            classical and approximate (the default, with rivals to compare them with), linearised,
            internal-model and yesterday. A name such as "classical+feedback" adds frequency
            feedback. A physical grid has droop, agc, dispatch, classical, approximate and perfect,
            by default all. It also takes your own, as "my_file.py:MyController" or an object, in a
            list or in a mapping from their names.
        base_mw: The power that counts as 1 p.u., for all areas or for each. By default each area's
            peak load.
        seconds_per_hour: How many simulated seconds an hour of data lasts. True time is 3600.
        tolerance: The approximate regulator is improved until the mean square of the frequency and
            dispatch errors that it leaves is this small. It is ε̄ in the paper's Algorithm 1.
        terms: The most Fourier terms in the approximate regulator's solution.
        feedback_gain: The gain of each "+feedback" controller, in p.u. per rad/s. By default it is
            tuned.
        epsilon1_mhz: ε1, the target for RMS frequency error in NERC's control standards CPS1 and
            BAAL. By default it follows from each area's name.

    Returns:
        A `Design` for the paper's plant, or a `GridDesign` for a physical grid. Its `passed` says
        whether the checks hold.
    """
    options = DesignOptions.of(
        controllers=controllers,
        base_mw=base_mw,
        seconds_per_hour=seconds_per_hour,
        tolerance=tolerance,
        terms=terms,
        feedback_gain=feedback_gain,
        epsilon1_mhz=epsilon1_mhz,
    )
    if isinstance(model, Model):
        network = resolve_network(network, model.regions, model.peak_load_mw)
    else:
        network = resolve_network(network, model.areas)
    options = DesignOptions.of(options, network=network).loaded()
    options.controllers_on(network.kind)
    if isinstance(network, TypicalGrid):
        raise InputError(
            f"{network.name} is sized from peak loads, which a bare exosystem lacks. Give a fitted "
            "model, or a grid file as `network`."
        )
    if isinstance(network, Grid):
        standard = {"epsilon1_mhz": options.epsilon1_mhz or network.epsilon1_mhz}
        return design_grid(model, network.model_copy(update=standard), options.controllers)
    return design_paper(model, network, options)


class _Heading(BaseModel):
    """What both kinds of regulators.json begin with."""

    format: str = "exogrid-regulators"
    version: int = 2
    kind: str = Network.kind


def load_design(path: PathLike, controllers: Any = None) -> Design | GridDesign:
    """Read a design. The file runs no code.

    Args:
        path: A regulators.json.
        controllers: Your own controllers, given as for `design`: those that the file refers to, or
            others to run beside its own.

    Returns:
        A `Design` for the paper's plant, or a `GridDesign` for a physical grid.
    """
    remedy = "Write it again with `exogrid design`."
    if read_record(path, _Heading, remedy).kind == Grid.kind:
        return read_record(path, GridDesign, remedy).naming(controllers)
    if controllers is not None:
        raise InputError(f"{path} is of the paper's plant, and fixes `controllers`. Leave it out.")
    return read_record(path, Design, remedy)
