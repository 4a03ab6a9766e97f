"""kinetrace train calorinet and kinetrace evaluate calorinet"""

import argparse
from pathlib import Path

from ..edge import InputError
from ..edge.errors import writing_to
from .export import write_bundle
from .shared import AddParser, given, needing_extra, say

_PURPOSE = "energy at home, from silhouettes and accelerometers"


def add_training(add_parser: AddParser) -> None:
    parser = add_parser(
        "calorinet",
        help=_PURPOSE,
        description="Train on everyone, and write DIR/calorinet.ktb.",
        epilog="example:\n  kinetrace train calorinet homes --out calorinet",
    )
    _add_flags(parser, "default: all that the data has")
    parser.set_defaults(run=_train)


def add_evaluation(add_parser: AddParser) -> None:
    parser = add_parser(
        "calorinet",
        help=_PURPOSE,
        description="Leave out each person in turn, and train each branch and their fusion on the\n"
        "rest. Writes metrics.json and estimates.csv.",
        epilog="example:\n  kinetrace evaluate calorinet homes --out scores",
    )
    _add_flags(parser, "default: each that the data allows")
    parser.add_argument(
        "--mets", metavar="TABLE", type=Path, help="label and met, for the baseline"
    )
    parser.set_defaults(run=_evaluate)


def _add_flags(parser: argparse.ArgumentParser, branch_help: str) -> None:
    add = parser.add_argument
    add("data", metavar="DATA", type=Path, help="PERSON/RECORDING folders, as in docs/calorinet.md")
    add("--out", metavar="DIR", type=Path, required=True)
    add("--branch", choices=["silhouettes", "accelerometers", "fused"], help=branch_help)
    add("--frames", metavar="T", type=int, default=1000, help="in the window; default: 1000")
    add("--every-s", metavar="S", type=float, default=2, help="between examples; default: 2")
    add(
        "--augment",
        nargs="*",
        choices=["flip", "tilt", "shift", "scale", "permute"],
        help="default: all; leave out flip and permute where left and right are labels",
    )
    add("--updates", metavar="N", type=int, help="default: 1000")
    add("--seed", type=int, help="default: 0")


def _train(options: argparse.Namespace) -> None:
    with needing_extra("train"):
        from ..training.calorinet.data import read_examples
        from ..training.calorinet.fit import Schedule
        from ..training.calorinet.train import MODEL_FILE, train_calorinet

    schedule = Schedule(**given(options, Schedule))
    if (path := options.out / MODEL_FILE).exists():
        raise InputError(f"{options.out} holds an earlier training: choose another --out")
    examples = read_examples(options.data, options.branch, options.frames, options.every_s, say)
    with writing_to(options.out):
        options.out.mkdir(parents=True, exist_ok=True)
    say(f"Training on {len(examples.rows):,} moments of {len(examples.names('person'))} people")
    write_bundle([train_calorinet(examples, schedule)], path, None)


def _evaluate(options: argparse.Namespace) -> None:
    with needing_extra("train"):
        from ..training.calorinet.data import read_examples
        from ..training.calorinet.evaluate import evaluate_calorinet, read_mets
        from ..training.calorinet.fit import Schedule

    schedule, mets = Schedule(**given(options, Schedule)), read_mets(options.mets)
    examples = read_examples(options.data, options.branch, options.frames, options.every_s, say)
    branches = [options.branch] if options.branch else examples.sensors.branches
    metrics = evaluate_calorinet(examples, branches, schedule, mets, options.out, say)
    if errors := metrics.get("rmse_kcal_per_min"):
        names = next(iter(errors.values()))
        say(f"{'RMSE, kcal a minute':24}" + "".join(f"{name:>16}" for name in names))
        for label, row in errors.items():
            cells = ("" if error is None else f"{error:.2f}" for error in row.values())
            say(f"{label:24}" + "".join(f"{cell:>16}" for cell in cells))
    for name, own in metrics.get("accuracy", {}).items():
        say(f"Activity by {name}: {own['moments']:.1%} of moments, {own['bouts']:.1%} of bouts")
    say(f"Wrote metrics.json and estimates.csv in {options.out}")
