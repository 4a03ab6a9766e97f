"""All that runs on the phone. It needs numpy and the standard library, nothing else.

The names below are the public surface; the modules behind them may change.
"""

from .batch import Batch
from .bouts.segmentation import compare_groups, segment_activity
from .bundle import Bundle
from .counts import actigraph_counts, band_counts
from .energy.person import Person
from .energy.profile import Profile
from .errors import BundleError, InputError, KinetraceError, ProfileError, StoreError, SyncError
from .forecast.forecast import forecast_pal
from .kvae.filling import fill_gaps
from .pipeline import Pipeline
from .places.domains import find_domains
from .places.stops import find_stops
from .runtimes import Runtime
from .store import Store
from .sync.client import Sync
from .totals import five_minute_bins, local_day, local_days
from .updates.receipts import Receipt
from .updates.receiver import Updates
from .version import VERSION as __version__

__all__ = [
    "Batch",
    "Bundle",
    "BundleError",
    "InputError",
    "KinetraceError",
    "Person",
    "Pipeline",
    "Profile",
    "ProfileError",
    "Receipt",
    "Runtime",
    "Store",
    "StoreError",
    "Sync",
    "SyncError",
    "Updates",
    "__version__",
    "actigraph_counts",
    "band_counts",
    "compare_groups",
    "fill_gaps",
    "find_domains",
    "find_stops",
    "five_minute_bins",
    "forecast_pal",
    "local_day",
    "local_days",
    "segment_activity",
]
