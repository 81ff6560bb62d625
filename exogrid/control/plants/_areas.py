"""What every plant has: areas under their own names, joined by lines, and a region for each."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import ConfigDict, model_validator
from scipy.sparse.csgraph import connected_components

from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.files import Record


class Edge(Record):
    """A line or a link.

    Attributes:
        between: Two areas' names. A line's angle and flow count from the first to the second.
    """

    model_config = ConfigDict(coerce_numbers_to_str=True)

    between: tuple[str, str]

    @property
    def name(self) -> str:
        """The two areas' names, joined."""
        return "-".join(self.between)


class Interconnection(Record):
    """A plant as its file describes it. `kind` selects its design, its replay and its scores.

    Attributes:
        name: What reports call it.
        generated: Whether exogrid made it up, in the absence of a file.
        areas: The control areas.
        lines: The power lines, which must connect all areas.
    """

    kind: ClassVar[str]
    name: str
    generated: bool = False
    if TYPE_CHECKING:  # each plant declares its own, at their place in its stored file
        areas: tuple[Any, ...]
        lines: tuple[Edge, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """The areas' names, in order."""
        return tuple(area.name for area in self.areas)

    @property
    def incidence(self) -> Array:
        """Shape (lines, areas): 1 where a line starts and −1 where it ends."""
        matrix = np.zeros((len(self.lines), len(self.areas)))
        for row, line in zip(matrix, self.lines, strict=True):
            row[[self.names.index(end) for end in line.between]] = 1, -1
        return matrix

    def for_regions(self, regions: Sequence[str]) -> Self:
        """A copy with one area for each of `regions`, in their order and under their names.

        Areas are matched by name if all names agree, and otherwise by position.
        """
        if len(regions) != len(self.areas):
            raise InputError(
                f"The network '{self.name}' has {len(self.areas)} areas, but there are "
                f"{len(regions)} regions ({', '.join(regions)}). Give one area for each region."
            )
        by_name = {area.name.casefold(): area for area in self.areas}
        if set(by_name) == {region.casefold() for region in regions}:
            areas = tuple(by_name[region.casefold()] for region in regions)
            return self.model_copy(update={"areas": areas}).renamed(regions)
        for area, region in zip(self.areas, regions, strict=True):
            if by_name.get(region.casefold(), area) is not area:
                raise InputError(
                    f"The network has an area named {region}, but by position that region would "
                    f"be area {area.name}. Name every area after its region, or none."
                )
        return self.renamed(regions)

    def renamed(self, names: Sequence[str]) -> Self:
        """A copy with its areas, in order, under other `names`."""
        new, content = dict(zip(self.names, names, strict=True)), self.model_dump()
        for area in content["areas"]:
            area["name"] = new[area["name"]]
        for edge in (*content["lines"], *content.get("links", ())):
            edge["between"] = [new[end] for end in edge["between"]]
        if "tuned" in content:
            content["tuned"] = [new[name] for name in content["tuned"]]
        return self.model_validate(content)

    @model_validator(mode="after")
    def _check_areas(self) -> Self:
        folded = [name.casefold() for name in self.names]
        for name in self.names:
            if folded.count(name.casefold()) > 1:
                raise ValueError(f"two areas are named {name}: give each its own name")
        self._require_connected(self.lines, "line")
        return self

    def _require_connected(self, edges: Sequence[Edge], kind: str) -> None:
        names = self.names
        joined = np.zeros((len(names), len(names)))
        for edge in edges:
            label = f"{kind} {edge.name}"
            for at in edge.between:
                if at not in names:
                    raise ValueError(
                        f"{label} ends at {at!r}, which is not an area: correct the name"
                    )
            start, end = map(names.index, edge.between)
            if start == end:
                raise ValueError(f"{label} joins an area to itself: remove it")
            joined[start, end] = 1
        _, island = connected_components(joined, directed=False)
        main = np.bincount(island).argmax()
        if cut_off := [name for name, part in zip(names, island, strict=True) if part != main]:
            raise ValueError(
                f"the network is disconnected: no {kind} joins area {', '.join(cut_off)} to the "
                f"rest. Add a [[{kind}]] that does"
            )
