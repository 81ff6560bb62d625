"""Run the paper's experiments, judge its claims and write the page."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from exogrid._version import __version__
from exogrid.core.aliases import PathLike, Progress
from exogrid.core.errors import InputError
from exogrid.core.files import make_folder, write_record
from exogrid.evaluate import check_figure_format
from exogrid.workflows.reproduce._claims import judge
from exogrid.workflows.reproduce._printed import run_printed
from exogrid.workflows.reproduce._real_day import run_real_day
from exogrid.workflows.reproduce._records import Reproduction
from exogrid.workflows.reproduce._scenarios import NOISE_PU, SETUPS, floor_by_amplitude, run_setup


def reproduce(
    out: PathLike | None = None,
    data: pd.DataFrame | PathLike | Sequence[PathLike] | None = None,
    *,
    download: bool = False,
    seed: int = 0,
    figures: str | None = None,
    fetch_options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    shift_stamps: Mapping[str, int | str] | str | None = None,
) -> Reproduction:
    """Run the paper's simulations, and judge each of its claims.

    Args:
        out: A folder for report.html and reproduce.json.
        data: A tidy table or files with CAL, CAR, CENT and FLA on 2020-08-29 and the weeks before.
            The real day of Scenario 3 runs only with this or with `download`.
        download: Get that data from EIA. Nothing else uses the network.
        seed: The seed of Scenario 2's measurement noise.
        figures: "svg", "pdf" or "png", to save each figure in out/figures too.
        fetch_options: Further arguments of `fetch`.
        progress: A function to call with (label, done, total) as the work goes on.
        shift_stamps: Hours to add to some regions' time stamps, as for `run`.

    Returns:
        The measurements and verdicts.
    """
    check_figure_format(figures)
    if download and data is not None:
        raise InputError("The real day comes from `data` or from `download`. Leave out one.")
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    folder = None if out is None else make_folder(out)
    # The real day goes first, so that bad data is refused at once.
    real = None
    if download or data is not None:
        real = run_real_day(
            data, fetch_options=fetch_options, progress=progress, shift_stamps=shift_stamps
        )

    lab = run_printed()
    for done, name in enumerate(SETUPS, 1):
        lab |= run_setup(name, seed)
        if progress:
            progress("Experiments", done, len(SETUPS))
    if real:
        lab |= real.lab
    real_day = real.record if real else None
    result = Reproduction(
        exogrid_version=__version__,
        seed=seed,
        noise_pu=NOISE_PU,
        claims=judge(lab.experiments, real_day),
        experiments=lab.experiments,
        floor=floor_by_amplitude(),
        real_day=real_day,
    )
    if folder:
        from exogrid.workflows.reproduce._page import reproduction_page

        reproduction_page(result, lab, real).save(folder / "report.html", figures)
        write_record(folder / "reproduce.json", result)
    return result
