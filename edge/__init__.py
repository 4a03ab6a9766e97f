"""All that runs on the phone. It needs numpy and the standard library, nothing else.

The names below are the public surface; the modules behind them may change.
"""

from .batch import Batch
from .counts import actigraph_counts, band_counts
from .errors import InputError, KinetraceError, StoreError
from .pipeline import Pipeline
from .store import Store
from .totals import five_minute_bins, local_days
from .version import VERSION as __version__

__all__ = [
    "Batch",
    "InputError",
    "KinetraceError",
    "Pipeline",
    "Store",
    "StoreError",
    "__version__",
    "actigraph_counts",
    "band_counts",
    "five_minute_bins",
    "local_days",
]
