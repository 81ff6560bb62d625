"""Seeded replays with resampled mismatch, wrong plant parameters and measurement noise."""

from itertools import islice

from exogrid.core.cores import run_pool
from exogrid.evaluate.replay._replay import Draw, Replay
from exogrid.evaluate.results._metrics import MonteCarlo, Quantiles, Spread
from exogrid.evaluate.results._scores import Scores, Scoring

_BATCH = 16  # draws whose inputs are held at once


def monte_carlo(replay: Replay, settings: MonteCarlo, limit_mhz: float | None) -> dict[str, Spread]:
    """Every controller that was asked for meets the same draws."""

    def scores(draw: Draw) -> dict[str, Scores]:
        return {name: replay.score(run) for name, run in draw().items() if run.outcome.completed}

    waiting, draws = replay.draws(settings), list[dict[str, Scores]]()
    with run_pool() as pool:
        while batch := list(pool.map(scores, islice(waiting, _BATCH))):
            draws += batch
    return {name: _spread(replay.scoring, name, draws, limit_mhz) for name in replay.asked if draws}


def _spread(
    scoring: Scoring, name: str, draws: list[dict[str, Scores]], limit_mhz: float | None
) -> Spread:
    runs = [one[name] for one in draws if name in one]
    keys = [measure.key for measure in scoring.summarised if runs]
    quantiles = {key: Quantiles.of([getattr(run, key) for run in runs]) for key in keys}
    over = len(draws) - sum(scoring.within(run, limit_mhz) for run in runs) if limit_mhz else None
    return Spread(draws=len(draws), failures=len(draws) - len(runs), over_limit=over, **quantiles)
