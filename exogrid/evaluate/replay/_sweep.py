"""Replays with the real mismatch scaled: the empirical gain curve, the floor and the margins.

At scale s the injection is the unaided model plus s times its error. Scale 1 is the real replay
and 0 a perfect model.
"""

import logging
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise

from exogrid.core.cores import run_pool
from exogrid.core.errors import InputError
from exogrid.evaluate.replay._replay import Replay
from exogrid.evaluate.results._metrics import Sweep, SweepPoint
from exogrid.evaluate.results._scores import Scores

_log = logging.getLogger("exogrid")
_FEW_SCALES = (0, 1, 2, 8, 32, 128)  # for a controller that runs in Python


def sweeps(replay: Replay, limit_mhz: float | None, sizes: dict[str, float]) -> dict[str, Sweep]:
    """Every controller's, side by side on this machine's cores."""
    for name in replay.scoring.users(replay.controllers):
        _log.info("Finding the margins of %s, which takes about 10 more replays in Python.", name)
    with run_pool() as pool:
        found = pool.map(lambda name: _sweep(replay, name, limit_mhz, sizes), replay.controllers)
        return dict(zip(replay.controllers, found, strict=True))


def _sweep(
    replay: Replay, controller: str, limit_mhz: float | None, sizes: dict[str, float]
) -> Sweep:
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
        return bool(found and limit_mhz and replay.scoring.within(found, limit_mhz))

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
    if not holds(scales[0]):
        return 0.0
    for low, high in pairwise(scales):
        if not holds(high):
            while high - low > precision * max(low, 0.1):
                middle = (low + high) / 2
                low, high = (middle, high) if holds(middle) else (low, middle)
            return low
    return None
