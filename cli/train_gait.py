"""kinetrace train gait"""

import argparse
from pathlib import Path

from .export import write_bundle
from .reading import add_trace_flags, stated_by
from .shared import AddParser, given, needing_extra, say


def add_to(add_parser: AddParser) -> None:
    parser = add_parser(
        "gait",
        help="one person's gait, to notice unusual movement",
        description="Learn one person's walking or running from a few minutes of it, and write\n"
        "DIR/gait.ktb and DIR/report.html. It is no medical fall alarm.",
        epilog="example:\n  kinetrace train gait walk.csv --subject p1 --out gait",
    )
    add = parser.add_argument
    add("traces", nargs="+", metavar="TRACE", help="as for simulate; only its steps are used")
    add("--out", metavar="DIR", type=Path, required=True)
    add("--subject", metavar="NAME", help="as on their device; default: the first trace's name")
    add(
        "--false-alarm-rate",
        metavar="SHARE",
        type=float,
        default=0.01,
        help="of their own epochs of walking that may be called unusual; default: 0.01",
    )
    add("--latents", metavar="N", type=int, help="dimensions, 2 or 3; default: 2")
    add("--updates", metavar="N", type=int, help="of the first stage; default: 500")
    add("--seed", type=int, help="default: 0")
    add_trace_flags(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    with needing_extra("train"):
        from ..training.gait.fit import Schedule
        from ..training.gait.train import GAIT_FILE, check_request, train_gait
        from ..training.gait.walks import read_walks

    first = Path(options.traces[0]).absolute().name.partition(".")[0]
    subject = first if options.subject is None else options.subject
    schedule = Schedule(**given(options, Schedule))
    check_request(options.out, subject, options.false_alarm_rate)
    epochs = read_walks(options.traces, say, **stated_by(options))
    models = train_gait(epochs, subject, options.out, schedule, options.false_alarm_rate, say)
    write_bundle(models, options.out / GAIT_FILE, None)
    say(f"Report   {options.out / 'report.html'}")
