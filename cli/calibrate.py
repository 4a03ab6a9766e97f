"""kinetrace calibrate"""

import argparse
from pathlib import Path

from ..edge import InputError, Person
from .reading import add_table_flags, stated_by
from .shared import AddParser, add_person_flags, given, needing_extra, person_of, say

_EXAMPLES = """examples:
  kinetrace calibrate lab.csv --measure band_counts --out profiles
  kinetrace calibrate newcomer.csv --measure band_counts --prior profiles --out profiles
  kinetrace calibrate --subject p1 --weight-kg 70 --trace run.csv --heart-rate run.fit \\
      --cart ramp.xlsx --out profiles
"""


def add_to(add_parser: AddParser) -> None:
    parser = add_parser(
        "calibrate",
        help="fit personal energy profiles through heart rate",
        description="Fit how each person's heart rate and energy follow movement, in Stan, and\n"
        "write DIR/<subject>.json for each, with a report.",
        epilog=_EXAMPLES,
    )
    add = parser.add_argument
    add(
        "table",
        nargs="?",
        metavar="TABLE",
        help="subject,t,intensity,hr,vo2_ml_min,weight_kg with a row a second, or "
        "subject,trace,heart_rate_file,cart with a row for each session",
    )
    add("--out", metavar="DIR", type=Path, required=True)
    add("--prior", metavar="DIR", help="the --out of the cohort that these people belong to")
    add(
        "--measure",
        metavar="NAME",
        help="the table's intensity, or what to compute from traces. The phone knows "
        "movement_met (the default for traces), band_counts, counts_vm and enmo_mg",
    )
    add("--model", choices=["dynamic", "static"], default="dynamic", help="static has no lag")
    add(
        "--unseen-effort",
        metavar="SHARE",
        type=float,
        help="added to the active energy of a laboratory protocol, for daily life; default: 0.06",
    )
    add("--seed", type=int, default=0, help="default: 0")
    add("--draws", metavar="N", type=int, help="in each of 4 chains; default: 1000, then 3000")

    group = parser.add_argument_group("one person's files", "Instead of a table.")
    add = group.add_argument
    add("--subject", metavar="NAME", help="default: person")
    add("--trace", action="append", default=[], metavar="FILE", help="one for each session")
    add("--heart-rate", action="append", default=[], metavar="FILE", help="one for each trace")
    add("--cart", metavar="FILE", help="a graded test, as the metabolic cart exports it")
    add("--cart-heart-rate", metavar="FILE", help="if the cart has none of its own")
    add("--cart-trace", metavar="FILE", help="if the phone was carried in that test")
    add("--resting-hr", metavar="BPM", type=float, help="default: found from the sessions")
    add_person_flags(group)

    add = parser.add_argument_group("screening", "Of sessions from daily life.").add_argument
    add("--min-minutes", metavar="N", type=float, help="default: 20")
    add("--min-correlation", metavar="R", type=float, help="with movement; default: 0.7")
    add("--min-bpm", metavar="BPM", type=float, help="while moving; default: 80")
    add(
        "--screen",
        dest="sessions",
        choices=["free-living", "all", "none"],
        help="default: free-living",
    )
    add_table_flags(parser, example="t=seconds,hr=pulse")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    with needing_extra("calibrate"):
        from ..training.energy import calibration

        screening = calibration.Screening(**given(options, calibration.Screening))
        reading = {"measure": options.measure, **stated_by(options)}
        name = options.subject or "person"
        if len(options.trace) != len(options.heart_rate):
            raise InputError(
                "give one --heart-rate for each --trace; a cart's are --cart-trace "
                "and --cart-heart-rate"
            )
        files = [
            calibration.Files(name, *pair)
            for pair in zip(options.trace, options.heart_rate, strict=True)
        ]
        if any(test := (options.cart_trace, options.cart_heart_rate, options.cart)):
            files.append(calibration.Files(name, *test))
        person = person_of(options) or Person()
        if options.table and (files or person != Person() or options.subject or options.resting_hr):
            raise InputError("a table says all about its people: put those details in its columns")
        if files and (options.columns or options.time_unit):
            raise InputError("--columns and --time-unit are for a TABLE: rename the files' columns")
        if not options.table and not files:
            raise InputError("give a TABLE, or --trace with --heart-rate, or --cart")
        cohort = (
            calibration.read_table(options.table, **reading)
            if options.table
            else calibration.read_recordings(
                files, {name: person}, {name: options.resting_hr}, **reading
            )
        )
        effort = {} if options.unseen_effort is None else {"unseen_effort": options.unseen_effort}
        calibration.calibrate(
            cohort,
            options.out,
            model=options.model,
            prior=options.prior,
            screening=screening,
            seed=options.seed,
            draws=options.draws,
            report=say,
            **effort,
        )
