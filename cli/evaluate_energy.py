"""kinetrace evaluate energy"""

import argparse
from pathlib import Path

from ..edge import InputError
from .progress import progress_bar
from .shared import AddParser, add_runtime_flag, given, load_bundle, needing_extra, say
from .train_energy import add_recipe_flags

_EXAMPLES = """examples:
  kinetrace evaluate energy lab --out scores
  kinetrace evaluate energy visitors --bundle energy/bundle.ktb --out scores
"""


def add_to(add_parser: AddParser) -> None:
    parser = add_parser(
        "energy",
        help="the direct energy model",
        description="Train without each person in turn, or run a bundle's energy model, and\n"
        "compare with calorimetry, the default equations and two baselines. The data is as\n"
        "for kinetrace train energy. Writes metrics.json and bland_altman.png.",
        epilog=_EXAMPLES,
    )
    add = parser.add_argument
    add("data", nargs="+", metavar="DATA", help="a folder for each data set")
    add("--out", metavar="DIR", type=Path, default=Path("scores"), help="default: scores")
    add("--bundle", help="score its energy model instead of training")
    add("--include-seen", action="store_true", help="also people who trained the bundle's model")
    add_recipe_flags(parser)
    add_runtime_flag(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    with needing_extra("train"):
        from ..training.energy.direct.fit import Recipe
        from ..training.energy.direct.report import PLOT_FILE, describe, evaluate_energy

    flags = given(options, Recipe)
    if options.bundle and flags:
        raise InputError(f"a bundle is trained already: leave out --{min(flags)} or --bundle")
    if options.include_seen and not options.bundle:
        raise InputError("--include-seen is about a bundle's people: add --bundle, or leave it out")
    subject = load_bundle(options.bundle, options.runtime) if options.bundle else Recipe(**flags)
    with progress_bar("Leaving people out", quiet=bool(options.bundle)) as progress:
        metrics = evaluate_energy(
            options.data,
            options.out,
            subject,
            runtime=options.runtime,
            include_seen=options.include_seen,
            progress=progress,
        )
    for line in (*describe(metrics), "", f"Wrote metrics.json and {PLOT_FILE} in {options.out}"):
        say(line)
