"""The whole pipeline on one day."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from exogrid.control import DesignOptions, design
from exogrid.core import defaults, jit
from exogrid.core.aliases import DurationLike, PathLike, Progress, TimeLike
from exogrid.core.cores import background
from exogrid.core.csv import csv_text
from exogrid.core.errors import ExogridError, InputError, warn
from exogrid.core.files import make_folder, write_text
from exogrid.core.tidy import match_regions
from exogrid.core.times import (
    DAY,
    HOUR,
    MINUTE,
    iso,
    parse_hours,
    parse_time,
    parse_zone,
    reading_step,
)
from exogrid.evaluate import (
    EvaluateOptions,
    Evaluation,
    check_figure_format,
    evaluate,
    fit_options_for,
    outlook_history,
    require_coverage,
)
from exogrid.identify import FitOptions, at_step, fit
from exogrid.ingest import ReadOptions, read_data, shift_stamps as shifted, synthetic_sample

if TYPE_CHECKING:
    from exogrid.ingest.download import FetchOptions

_DEMO_DAY = "2020-08-29"
_OUTLOOK_WINDOW = 21 * DAY  # what is downloaded for the fit behind the outlook's earlier days


def run(
    regions: str | Sequence[str],
    day: TimeLike,
    data: pd.DataFrame | PathLike | Sequence[PathLike] | None = None,
    out: PathLike | None = None,
    *,
    tz: str = "UTC",
    window: DurationLike = defaults.WINDOW,
    step: DurationLike | None = None,
    hours: int | None = None,
    figures: str | None = None,
    fetch_options: "FetchOptions | Mapping[str, Any] | None" = None,
    fit_options: FitOptions | Mapping[str, Any] | None = None,
    design_options: DesignOptions | Mapping[str, Any] | None = None,
    evaluate_options: EvaluateOptions | Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    shift_stamps: Mapping[str, int | str] | str | None = None,
) -> Evaluation:
    """Fit a model on the weeks before a day, build its controllers, and replay the day.

    Args:
        regions: Their names, one for each area, as a list or comma-separated.
        day: The date to replay, from midnight to midnight.
        data: A tidy table, or files, folders and stores. Without it, the data is downloaded.
        out: A folder for report.html and the files beside it.
        tz: The time zone of the day.
        window: How much data before the day to fit on.
        step: As for `fit`. By default an hour, and the data's own on a physical grid.
        hours: Replay this many hours, and not one day.
        figures: "svg", "pdf" or "png", to save each figure in out/figures too.
        fetch_options: Further arguments of `fetch`, as a record or a mapping.
        fit_options: Further arguments of `fit`, likewise.
        design_options: Arguments of `design`, such as the network, likewise.
        evaluate_options: Further arguments of `evaluate`, likewise.
        progress: A function to call with (label, done, total) as the work goes on.
        shift_stamps: Hours to add to some regions' time stamps, downloaded ones too, as the
            function `shift_stamps` takes them.

    Returns:
        The scores and the runs, with the model and the design.
    """
    check_figure_format(figures)
    designing = DesignOptions.of(design_options).loaded()  # a bad file fails before any download
    fitting = fit_options_for(designing.network, fit_options, step)
    evaluating = EvaluateOptions.of(evaluate_options)
    start = parse_time(day, "day", tz).ceil("h")
    if hours is None:
        local = start.tz_convert(parse_zone(tz)).tz_localize(None)
        hours = round((parse_time(local + DAY, "day", tz) - start) / HOUR)
    if not 1 <= hours <= 100_000:
        raise InputError(
            f"Cannot replay {hours} hours. Give `hours` from 1 to 100,000, such as 24."
        )
    end = start + hours * HOUR
    if data is None:
        from exogrid.ingest.download import FetchOptions, fetch

        if start > pd.Timestamp.now("UTC"):
            raise InputError(f"The day from {iso(start)} is in the future. Choose an earlier day.")
        span = parse_hours(window, "window") * HOUR
        spare = DAY if shift_stamps else pd.Timedelta(0)
        download = partial(
            fetch,
            regions,
            end=end + spare,
            progress=progress,
            step=fitting.step,
            forecasts=True,
            **dict(FetchOptions.of(fetch_options)),
        )
        wanted = outlook_history(hours, evaluating.outlook_level) + min(span, _OUTLOOK_WINDOW)
        try:
            table = download(start=start - max(wanted, span) + MINUTE - spare)
        except ExogridError as error:  # the replay can do without the outlook's older days
            if wanted <= span:
                raise
            table = download(start=start - span + MINUTE - spare)
            warn(f"The outlook lacks the days before the window. {error}")
    elif isinstance(data, pd.DataFrame):
        table = data
    else:
        asked = regions if isinstance(regions, str) else ",".join(regions)
        options = ReadOptions(default_region=asked, step=reading_step(fitting.step), forecasts=True)
        table = read_data(data, options)
    table = shifted(at_step(table, regions, fitting.step), shift_stamps or {})
    names = match_regions(table, regions)
    require_coverage(table[table["region"].isin(names)], start, end)

    with background(partial(fit, table, names, until=start, window=window, **dict(fitting))) as job:
        jit.warm_up()
        if out is not None:
            from exogrid.evaluate import report

            report.warm_up("robustness.html", "paper.html")
        model = job()
    regulators = design(model, **dict(designing))
    evaluation = evaluate(model, table, regulators, hours=hours, **dict(evaluating))
    if out is not None:
        model.save(make_folder(out) / "model.json")
        evaluation.save(out, figures)
    return evaluation


def demo(out: PathLike | None = None, *, seed: int = 0, figures: str | None = None) -> Evaluation:
    """Do all that `run` does, offline, on a generated sample that is labelled synthetic.

    Args:
        out: A folder for the report and its files, and for the sample as an example of a tidy
            table. The same model is then also replayed on the physical grid typical-60, into
            out/grid.
        seed: The same seed gives the same sample.
        figures: "svg", "pdf" or "png", to save each figure in out/figures too.

    Returns:
        The evaluation on the paper's plant.
    """
    sample = synthetic_sample(seed)
    sample.attrs["sources"] = [f"the synthetic sample with seed {seed}"]
    evaluation = run(list(sample["region"].unique()), _DEMO_DAY, sample, out, figures=figures)
    if out is not None:
        write_text(make_folder(out) / "synthetic-data.csv", csv_text(sample))
        model, folder = evaluation.model, make_folder(out) / "grid"
        evaluate(model, sample, design(model, "typical-60")).save(folder, figures)
    return evaluation
