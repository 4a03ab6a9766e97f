"""The simple rival: a random forest on 45 features that ignore the phone's orientation."""

import numpy as np
import scipy.stats
from sklearn.ensemble import RandomForestClassifier

from ...cython_ext.arrays import Float32, Float64
from ...edge.epochs import EPOCH_SLOTS, GRID_HZ, STANDARD_GRAVITY_MPS2
from .corpus import Corpus

_FREQUENCY_HZ = np.fft.rfftfreq(EPOCH_SLOTS, 1 / GRID_HZ)
_BANDS_HZ = ((0.3, 1.2), (1.2, 2.4), (2.4, 4), (4, 9))


def features(windows: Float32) -> Float64:
    """15 features each of the norm, the part along gravity and the part across it."""
    acc_g = windows.astype(np.float64) / STANDARD_GRAVITY_MPS2
    up = acc_g.mean(axis=1, keepdims=True)
    norm = np.linalg.norm(acc_g, axis=2)
    along = (acc_g * up).sum(axis=2) / (np.linalg.norm(up, axis=2) + 1e-9)
    columns = []
    for signal in (norm, along, np.sqrt(np.maximum(norm**2 - along**2, 0))):
        mean, sd = signal.mean(axis=1), signal.std(axis=1)
        centred = signal - mean[:, None]
        power = np.abs(np.fft.rfft(centred)) ** 2 + 1e-12
        columns += [
            mean,
            sd,
            *np.percentile(centred, [5, 25, 50, 75, 95], axis=1),
            *((centred**order).mean(axis=1) / (sd**order + 1e-12) for order in (3, 4)),
            _FREQUENCY_HZ[power.argmax(axis=1)],
            scipy.stats.entropy(power, axis=1),
            *(
                power[:, (low <= _FREQUENCY_HZ) & (high > _FREQUENCY_HZ)].sum(axis=1)
                for low, high in _BANDS_HZ
            ),
        ]
    return np.column_stack(columns)


def fit_forest(corpus: Corpus) -> RandomForestClassifier:
    """Its classes are those of the corpus; it labels each window alone."""
    windows, rows = corpus.tiles()
    forest = RandomForestClassifier(100, class_weight="balanced", random_state=0, n_jobs=-1)
    return forest.fit(features(windows), corpus.stretches["name"][rows].astype(str))
