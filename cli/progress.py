"""Progress on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def progress_bar(label: str, *, quiet: bool = False) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. Into a log, it writes seldom, and late."""
    seconds = 0.2 if sys.stderr.isatty() else 5.0
    with tqdm(
        total=1.0,
        desc=label,
        bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left",
        disable=quiet,
        leave=False,
        delay=seconds,
        mininterval=seconds,
        miniters=0,
    ) as bar:

        def show(share: float) -> None:
            bar.update(min(share, 1.0) - bar.n)

        yield show
