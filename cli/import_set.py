"""kinetrace import"""

import argparse
from pathlib import Path

from .shared import AddParser, say


def add_to(add_parser: AddParser) -> None:
    parser = add_parser(
        "import",
        help="turn a public data set into the training layout",
        description="Read a public data set as it is published, and write a Parquet file for each\n"
        "person. Kinetrace downloads nothing: fetch and unzip the set first.",
        epilog="example:\n  kinetrace import motionsense motion-sense --out data/motionsense",
    )
    parser.add_argument("name", choices=["motionsense", "hapt", "wisdm2019", "dsads"])
    parser.add_argument("source", metavar="SOURCE", help="the unzipped folder")
    parser.add_argument("--out", metavar="DIR", type=Path, required=True)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ..training.public_sets import CREDITS, import_set
    from .progress import progress_bar

    with progress_bar("Importing") as progress:
        files = import_set(options.name, options.source, options.out, progress)
    say(f"Wrote {len(files)} {'person' if len(files) == 1 else 'people'} to {options.out}")
    say(f"Collected and labelled by {CREDITS[options.name]}")
