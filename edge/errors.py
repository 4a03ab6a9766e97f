"""Errors that name their cause and their cure in one line."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


class KinetraceError(Exception):
    """Base of every error that the user can put right."""


class InputError(KinetraceError, ValueError):
    """A batch, file or argument cannot be used. Nothing was changed."""


class StoreError(KinetraceError):
    """The store cannot be opened or written. It keeps its last committed contents."""


class BundleError(KinetraceError):
    """A bundle cannot be used. The one in use, if there is one, stays."""


class ProfileError(KinetraceError):
    """A profile cannot be used. The one in use, if there is one, stays."""


class SyncError(KinetraceError):
    """A study's server cannot be reached, or refuses. What has not been sent is kept."""


@contextmanager
def writing_to(out: str | os.PathLike[str]) -> Iterator[None]:
    """Turn a failure to write a command's results into an InputError."""
    try:
        yield
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        raise InputError(
            f"cannot write to {out} ({where}{error.strerror or error}): choose another place"
        ) from None
