"""Whether a tuning from a log holds on the true plant.

    python -m benchmarks.identified [--seeds N] [--every N] [--fault NAME ...]

Each plant of `benchmarks.tuning` gives generated logs with each of the faults of
`tests.tuning.generated.FAULTS`. The tuning comes from the log alone. Its peak sensitivity is then
taken on the true plant, and its load IAE is set against that of the tuning from the clean log.
"""

import argparse
import math
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product, repeat
from typing import NamedTuple

import numpy as np

from adrc_kit.analysis import margins
from adrc_kit.tuning import identify, tune
from benchmarks.tuning import Plant, interval, load_iae, plants, simc
from tests.tuning.generated import FAULTS, faulty_log

FRAGILE, SLOW = 2.0, 1.5  # a true peak sensitivity, and a load IAE over that from the clean log


class Outcome(NamedTuple):
    peak: float  # NaN if the log was refused, and infinite if the loop is unstable
    iae: float
    warned: bool
    seconds: float


def outcome(plant: Plant, fault: str, seed: int) -> Outcome:
    dt = interval(plant)
    pi = simc(plant, dt, peak=1.2) if "set-point" in fault else None
    log = faulty_log(plant.system, dt, plant.dead_time, fault, seed, pi)
    start = time.process_time()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = tune(identify(log))
        except ValueError:
            return Outcome(math.nan, math.nan, True, time.process_time() - start)
    seconds = time.process_time() - start
    room = margins(plant.system, result.design, dead_time=plant.dead_time)
    if not room.stable:
        return Outcome(math.inf, math.inf, bool(caught), seconds)
    try:
        iae = load_iae(plant, result.controller)
    except RuntimeError:  # stable, but too slow to simulate to its end
        iae = math.inf
    return Outcome(room.peak_sensitivity, iae, bool(caught), seconds)


def summary(found: dict[str, list[Outcome]]) -> None:
    titles = "Logs", "Good", "Slow", "Fragile", "Unstable", "Refused", "Warned", "Worst peak"
    print(f"\n| The log has | {' | '.join(titles)} |\n|:--|{'--:|' * len(titles)}")
    clean = np.array([each.iae for each in found["clean"]])
    for fault, outcomes in found.items():
        peak, iae, warned, _ = np.transpose(outcomes)
        robust, slow, given = peak <= FRAGILE, iae > SLOW * clean, ~np.isnan(peak)
        kinds = robust & ~slow, robust & slow, (peak > FRAGILE) & np.isfinite(peak), np.isinf(peak)
        counts = [len(peak), *map(np.sum, (*kinds, ~given, given & (warned > 0)))]
        worst = f"{peak[given].max():.2f}" if given.any() else ""
        print(f"| {FAULTS[fault]} | {' | '.join(map(str, counts))} | {worst} |")
    seconds = [each.seconds for outcomes in found.values() for each in outcomes]
    print(
        f"\ns of CPU for fit and search: median {np.median(seconds):.1f}, most {max(seconds):.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs="+", default=[10, 11, 12, 13], metavar="N")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth plant")
    parser.add_argument("--fault", nargs="+", choices=FAULTS, default=FAULTS, metavar="NAME")
    options = parser.parse_args()
    found: dict[str, list[Outcome]] = {fault: [] for fault in ["clean", *options.fault]}
    print(f"{'plant':36} seed", *(f"{fault[:9]:>9}" for fault in found), " (peak/IAE ratio)")
    with ProcessPoolExecutor() as pool:
        for seed, plant in product(options.seeds, list(plants())[:: options.every]):
            row = list(pool.map(outcome, repeat(plant), found, repeat(seed)))
            for outcomes, each in zip(found.values(), row, strict=True):
                outcomes.append(each)
            cells = (f"{each.peak:4.2f}/{each.iae / row[0].iae:4.2f}" for each in row)
            print(f"{plant.name:36} {seed:4}", *(f"{cell:>9}" for cell in cells), flush=True)
    summary(found)


if __name__ == "__main__":
    main()
