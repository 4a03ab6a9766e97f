"""Errors that name their cause and their cure in one line."""


class KinetraceError(Exception):
    """Base of every error that the user can put right."""


class InputError(KinetraceError, ValueError):
    """A batch, file or argument cannot be used. Nothing was changed."""


class StoreError(KinetraceError):
    """The store cannot be opened or written. It keeps its last committed contents."""


class BundleError(KinetraceError):
    """A bundle cannot be used. The one in use, if there is one, stays."""
