"""Replays with the real mismatch scaled: the empirical gain curve, the floor and the margins.

At scale s the injection is the unaided model plus s times its error. Scale 1 is the real replay
and 0 a perfect model.
"""

import logging
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from exogrid.core.cores import run_pool
from exogrid.core.errors import InputError
from exogrid.evaluate.replay._replay import Replay
from exogrid.evaluate.results._metrics import Sweep, SweepPoint
from exogrid.evaluate.results._scores import Scores

_log = logging.getLogger("exogrid")
_FEW_SCALES = (0, 1, 2, 8, 32, 128)  # for a controller that runs in Python


def sweeps(replay: Replay, limit_mhz: float | None, **sizes: float) -> dict[str, Sweep]:
    """Every controller's, side by side on this machine's cores."""
    for name in replay.scoring.users(replay.controllers):
        _log.info("Finding the margins of %s, which takes about 10 more replays in Python.", name)
    with run_pool() as pool:
        found = pool.map(lambda name: sweep(replay, name, limit_mhz, **sizes), replay.controllers)
        return dict(zip(replay.controllers, found, strict=True))


def sweep(replay: Replay, controller: str, limit_mhz: float | None, **sizes: float) -> Sweep:
    """`sizes` are measures of the real mismatch, which each point gives at its own scale."""

    @cache
    def scores(scale: float) -> Scores | None:
        try:
            run = replay.run(controller, scale)
        except InputError:  # no equilibrium to start from
            return None
        return replay.score(run) if run.outcome.completed else None

    def within_limit(scale: float) -> bool:
        found = scores(scale)
        return found is not None and replay.scoring.peak.shown(found) <= (limit_mhz or np.inf)

    slow = replay.scoring.users([controller])
    scales, precision = (_FEW_SCALES, 0.1) if slow else (replay.scales, 0.01)
    margin, curve = partial(_margin, scales, precision), []
    for scale in map(float, scales):
        if (found := scores(scale)) is None:
            break
        kept = {measure.key: getattr(found, measure.key) for measure in replay.scoring.summarised}
        curve.append(SweepPoint(scale=scale, **{k: scale * v for k, v in sizes.items()}, **kept))
    return Sweep(
        curve=curve,
        margin_to_failure=margin(lambda scale: scores(scale) is not None),
        margin_to_limit=None if limit_mhz is None else margin(within_limit),
    )


def _margin(
    scales: Sequence[float], precision: float, holds: Callable[[float], bool]
) -> float | None:
    """The scale at which `holds` first stops holding."""
    first = next((i for i, scale in enumerate(scales) if not holds(scale)), None)
    if first is None or first == 0:
        return None if first is None else 0.0
    low, high = scales[first - 1], scales[first]
    while high - low > precision * max(low, 0.1):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
