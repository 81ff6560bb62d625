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
    drawn = [name for name in replay.controllers if name not in replay.comparisons]
    completed = {name: [one[name] for one in draws if name in one] for name in drawn}
    return {
        n: _spread(replay.scoring, runs, len(draws), limit_mhz)
        for n, runs in completed.items()
        if draws
    }


def _spread(scoring: Scoring, runs: list[Scores], draws: int, limit_mhz: float | None) -> Spread:
    keys = [measure.key for measure in scoring.summarised if runs]
    over_limit = None
    if limit_mhz is not None:
        over_limit = draws - sum(scoring.peak.shown(run) <= limit_mhz for run in runs)
    quantiles = {key: Quantiles.of([getattr(run, key) for run in runs]) for key in keys}
    return Spread(draws=draws, failures=draws - len(runs), over_limit=over_limit, **quantiles)
