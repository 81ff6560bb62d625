"""The two plants, the paper's and a physical grid, and the controllers built for them."""

from exogrid.control._design import design, load_design
from exogrid.control._networks import (
    BUNDLED_NETWORKS as BUNDLED_NETWORKS,
    AnyNetwork as AnyNetwork,
    load_network,
    network_kind as network_kind,
    resolve_network as resolve_network,
)
from exogrid.control.agc._controllers import (
    Briefing as Briefing,
    Dispatch as Dispatch,
    GridController as GridController,
    Plan as Plan,
)
from exogrid.control.agc._own import Driven as Driven
from exogrid.control.cases._import import ImportedGrid, import_network
from exogrid.control.designs._base import Check, PlantDesign as PlantDesign
from exogrid.control.designs._grid import GridDesign
from exogrid.control.designs._options import TRUE_HOUR_S as TRUE_HOUR_S, DesignOptions
from exogrid.control.designs._paper import Design
from exogrid.control.own._controller import (
    ControllerReference as ControllerReference,
    OwnController as OwnController,
    split_controllers as split_controllers,
)
from exogrid.control.own._drive import drive as drive, with_ticks as with_ticks
from exogrid.control.own._tick import Command, Prediction as Prediction, Tick
from exogrid.control.plants.grid._file import TypicalGrid as TypicalGrid, commission as commission
from exogrid.control.plants.grid._grid import Agc, Grid, GridArea, Tie
from exogrid.control.plants.grid._kernel import STANDARD_RANGE_HZ as STANDARD_RANGE_HZ
from exogrid.control.plants.grid._linear import GridLoop
from exogrid.control.plants.grid._run import GridRun, Saturation as Saturation
from exogrid.control.plants.grid._simulation import Simulation as Simulation
from exogrid.control.plants.grid._tuning import TUNING_RULE as TUNING_RULE
from exogrid.control.plants.paper._equilibrium import equilibrium
from exogrid.control.plants.paper._linear import LinearLoop
from exogrid.control.plants.paper._network import Area, Line, Link, Network
from exogrid.control.plants.paper._network_file import default_network, paper_network
from exogrid.control.plants.paper._plant import Plant
from exogrid.control.regulators._classical import classical_solution as classical_solution
from exogrid.control.regulators._feedforward import (
    optimal_feedforward as optimal_feedforward,
    sinusoid_gain as sinusoid_gain,
)
from exogrid.control.regulators._regulator import (
    CONTROLLERS,
    RIVALS as RIVALS,
    ControlLaw as ControlLaw,
    Controller as Controller,
    Regulator,
)
from exogrid.control.regulators._solution import Evidence as Evidence
from exogrid.control.regulators._tones import Tones as Tones
from exogrid.control.regulators._yesterday import Yesterday as Yesterday

__all__ = [
    "CONTROLLERS",
    "Agc",
    "Area",
    "Check",
    "Command",
    "Design",
    "DesignOptions",
    "Grid",
    "GridArea",
    "GridDesign",
    "GridLoop",
    "GridRun",
    "ImportedGrid",
    "Line",
    "LinearLoop",
    "Link",
    "Network",
    "Plant",
    "Regulator",
    "Tick",
    "Tie",
    "default_network",
    "design",
    "equilibrium",
    "import_network",
    "load_design",
    "load_network",
    "paper_network",
]
