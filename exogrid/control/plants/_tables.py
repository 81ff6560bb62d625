"""The tables of a plant's TOML file."""

from collections.abc import Iterable, Mapping
from typing import Any

from exogrid.core.errors import InputError


def single_table(content: Mapping[str, Any], key: str, source: str) -> dict[str, Any]:
    """The table [key], which is empty if the file has none."""
    if not isinstance(table := content.get(key, {}), dict):
        raise InputError(f"{source}: write {key} as one [{key}] table.")
    return table


def labelled_tables(
    content: Mapping[str, Any], key: str, source: str
) -> list[tuple[str, dict[str, Any]]]:
    """Each table [[key]], after what messages call it. An area includes the [defaults]."""
    tables = content.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{source}: write each {key} as its own [[{key}]] table.")
    if key == "area" and not tables:
        raise InputError(f"{source} describes no area. Add an [[area]] table for each region.")
    defaults = single_table(content, "defaults", source) if key == "area" else {}
    labelled = []
    for number, table in enumerate(tables, 1):
        name = table.get("name", table.get("between", f"number {number}"))
        name = "-".join(map(str, name)) if isinstance(name, list) else name
        labelled.append((f"{key} {name}", defaults | table))
    return labelled


def refuse_booleans(source: str, label: str, table: Mapping[str, Any], keys: Iterable[str]) -> None:
    """Validation would read them as 1 and 0."""
    for key in keys:
        if isinstance(table.get(key), bool):
            raise InputError(f"{source}: {label}, {key} is true or false. Give a value.")
