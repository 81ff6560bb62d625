"""Write a commented config."""

import dataclasses
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from exogrid.control import network_kind, resolve_network
from exogrid.core.aliases import DurationLike, PathLike
from exogrid.core.errors import InputError
from exogrid.core.files import make_folder, write_text
from exogrid.core.tidy import match_regions, split_regions
from exogrid.core.times import reading_step
from exogrid.identify import FitOptions, at_step
from exogrid.ingest import ReadOptions, read_data
from exogrid.workflows.update._config import ReadTable

_PAPER_REGIONS = "CAL,CAR,CENT,FLA"


def init_config(
    path: PathLike = "config.toml",
    regions: str | Sequence[str] | None = None,
    data: PathLike | Sequence[PathLike] = (),
    options: ReadOptions | None = None,
    *,
    network: PathLike | None = None,
    step: DurationLike | None = None,
) -> Path:
    """Write a config for `update` that works as it stands.

    Args:
        path: The file to write. An existing one is never replaced.
        regions: By default all in `data`, or else the paper's four.
        data: Files or folders, which are read once to check them. Without any, the config
            downloads.
        options: How to read those files.
        network: The plant, as a file or a bundled name. By default the paper's.
        step: As for `fit`. By default an hour, and the data's own on a physical grid.

    Returns:
        The config's path.
    """
    target, options = Path(path), options or ReadOptions()
    if os.path.lexists(target):
        raise InputError(f"{target} exists already. Edit it, or give another file name.")
    paths = [Path(data)] if isinstance(data, str | os.PathLike) else list(map(Path, data))
    read = {
        field.name: getattr(options, field.name)
        for field in dataclasses.fields(options)
        if getattr(options, field.name) != field.default and field.name in ReadTable.model_fields
    }
    grid = network_kind(network) == "grid"
    step = FitOptions.of(step=step or ("native" if grid else options.step)).step
    if paths:
        name = options.default_region or (",".join(split_regions(regions)) if regions else None)
        reading = dataclasses.replace(options, default_region=name, step=reading_step(step))
        table = read_data(paths, reading)
        names = match_regions(table, regions)
        at_step(table, names, step)
    elif of_files := [name for name in read if name != "shift_stamps"]:
        raise InputError(f"The option {of_files[0]} describes files. Name them with `data`.")
    else:
        from exogrid.ingest.download import region_codes

        names = region_codes(_PAPER_REGIONS if regions is None else regions)

    folder = make_folder(target.absolute().parent).resolve()
    resolve_network(network, names)
    if network is not None:
        place = Path(network)
        network = _seen_from(folder, place) if place.is_file() else place.name.lower()
    if options.publishers:
        read["publishers"] = _seen_from(folder, Path(options.publishers))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(str(__package__)), trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters["toml"] = _toml
    text = environment.get_template("config.toml.jinja").render(
        regions=names,
        paths=[_seen_from(folder, place) for place in paths],
        read=read,
        network=network,
        grid=grid,
        step=step,
    )
    write_text(target, text)
    return target


def _seen_from(folder: Path, place: Path) -> str:
    return (
        place if place.is_absolute() else Path(os.path.relpath(place.resolve(), folder))
    ).as_posix()


def _toml(value: object) -> str:
    """JSON's strings, booleans and lists are TOML's, except that TOML escapes DEL too."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(one)}" for key, one in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
