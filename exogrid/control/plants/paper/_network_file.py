"""Networks from TOML files, the paper's network, and generated defaults."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from exogrid.control.plants._tables import labelled_tables, refuse_booleans
from exogrid.control.plants.paper._network import Area, Line, Link, Network
from exogrid.core.errors import InputError
from exogrid.core.files import describe_invalid, read_toml

_PAPER = Path(__file__).parents[2] / "networks" / "paper.toml"
_MEAN_SHUNT = 5.35  # of the paper's areas: how far −Bii exceeds the sum over an area's lines


def parse_network(content: dict[str, Any], source: str, name: str) -> Network:
    """The contents of a network file. `name` serves if it gives none."""
    for key in content:
        if key not in ("version", "name", "defaults", "area", "line", "link"):
            raise InputError(
                f"{source} has the unknown key {key!r}. A network file holds version, name, "
                "[defaults], [[area]], [[line]] and [[link]]."
            )
    tables = {f"{key}s": labelled_tables(content, key, source) for key in ("area", "line", "link")}
    for field, schema in (("areas", Area), ("lines", Line), ("links", Link)):
        for label, table in tables[field]:
            refuse_booleans(source, label, table, schema.model_fields)
    try:
        network = Network(
            name=content.get("name", name),
            areas=[{"self_susceptance": 0.0} | area for _, area in tables["areas"]],
            lines=[line for _, line in tables["lines"]],
            links=[link for _, link in tables["links"]],
        )
    except ValidationError as error:
        message = describe_invalid(error)
        for field, labelled in tables.items():  # a place such as areas.1 becomes a name
            for i, (label, _) in enumerate(labelled):
                message = message.replace(f"{field}.{i}.", f"{label}, ")
                message = message.replace(f"{field}.{i}: ", "")
        raise InputError(f"{source}: {message}.") from None
    filled = []
    for area, (_, given) in zip(network.areas, tables["areas"], strict=True):
        own = sum(line.susceptance for line in network.lines if area.name in line.between)
        update = {} if "self_susceptance" in given else {"self_susceptance": -own - _MEAN_SHUNT}
        filled.append(area.model_copy(update=update))
    return network.model_copy(update={"areas": tuple(filled)})


def paper_network() -> Network:
    """Give the network that the paper simulates.

    Returns:
        Its ring of four areas.
    """
    return parse_network(read_toml(_PAPER), str(_PAPER), _PAPER.stem)


def default_network(regions: Sequence[str]) -> Network:
    """Make the paper's plant for any number of regions.

    Four regions get the paper's own network. For any other number, its areas and lines are repeated
    round a ring. From eight areas on, chords to the area √n places ahead keep paths short. Every
    line is also a link.

    Args:
        regions: The areas' names.

    Returns:
        A network with one area a region.
    """
    paper, n = paper_network(), len(regions)
    if n == len(paper.areas):
        return paper.renamed(regions)
    strides = (1, round(math.sqrt(n))) if n >= 8 else (1,)
    pairs = {(min(i, (i + s) % n), max(i, (i + s) % n)) for s in strides for i in range(n)}
    ends = [(regions[i], regions[j]) for i, j in sorted(pairs) if i != j]
    areas = [
        {**paper.areas[i % 4].model_dump(exclude={"self_susceptance"}), "name": region}
        for i, region in enumerate(regions)
    ]
    lines = [
        {"between": between, "susceptance": paper.lines[k % 4].susceptance}
        for k, between in enumerate(ends)
    ]
    content = {"area": areas, "line": lines, "link": [{"between": pair} for pair in ends]}
    name = f"generated default, {n} {'areas' if n > 1 else 'area'}"
    return parse_network(content, "The default network", name).model_copy(
        update={"generated": True}
    )
