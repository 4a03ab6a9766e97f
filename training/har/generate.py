"""Generated movement for what public data lacks: roads, vehicles, and things unlike any class.

Every function takes (n, 250, 3) windows in m/s² and returns new ones. The ranges are wide on
purpose: they span what is physically plausible.
"""

import numpy as np
import scipy.fft
from scipy.spatial.transform import Rotation

from ...cython_ext.arrays import Float32
from ...edge.epochs import EPOCH_SLOTS, GRID_HZ, STANDARD_GRAVITY_MPS2

Rng = np.random.Generator

_CRANK_HZ = (0.65, 1.65)  # 40 to 100 turns a minute
_TIME_S = (np.arange(EPOCH_SLOTS) / GRID_HZ)[:, None].astype(np.float32)
_FREQUENCY_HZ = np.fft.rfftfreq(EPOCH_SLOTS, 1 / GRID_HZ)[:, None].astype(np.float32)
_SEEN = np.exp(-((_FREQUENCY_HZ / 8.5) ** 4))  # roughly what the network's low-pass leaves


def between(rng: Rng, low: float, high: float, count: int, axes: int = 1) -> Float32:
    """Log-uniform values shaped (count, 1, axes), to multiply windows by."""
    return np.exp(rng.uniform(np.log(low), np.log(high), (count, 1, axes))).astype(np.float32)


def on_a_road(windows: Float32, rng: Rng) -> Float32:
    """A rider's pedalling, or coasting, under the shaking of a road."""
    mean = windows.mean(axis=1, keepdims=True)
    n = len(windows)
    effort = between(rng, 0.3, 1.3, n) * np.where(rng.random((n, 1, 1)) < 0.3, _switch(rng, n), 1)
    shaking = _road(rng, n) * between(rng, 0.03, 0.3, n) + _drift(rng, n, 0.1)
    # Higher up the leg, or on another saddle, the same movement meets gravity at another angle.
    turn = Rotation.from_rotvec(rng.normal(0, 0.5, (n, 3))).as_matrix()
    return _added(mean + (windows - mean) @ turn * effort, shaking, rng)


def riding_thigh(still: Float32, rng: Rng) -> Float32:
    """A trouser pocket on a bicycle: the thigh rocks about the hip, and gravity swings with it."""
    n = len(still)
    phase = _cycle(rng, n, *_CRANK_HZ)
    overtone = between(rng, 0.02, 0.2, n) * np.sin(2 * phase + _angles(rng, n)[..., :1])
    angle = between(rng, 0.1, 0.45, n) * (np.sin(phase) + overtone) * _keeping_on(rng, n, 0.85)
    speed = np.gradient(angle, 1 / GRID_HZ, axis=1)
    push = np.gradient(speed, 1 / GRID_HZ, axis=1)
    # The pocket's distance from the hip, and the thigh's mean slope below the level.
    reach = between(rng, 0.02, 0.25, n) / STANDARD_GRAVITY_MPS2
    slope = rng.uniform(0.3, 1.3, (n, 1, 1))
    up = np.cos(angle) - 1 + reach * (push * np.cos(slope) + speed**2 * np.sin(slope))
    forward = np.sin(angle) + reach * (push * np.sin(slope) - speed**2 * np.cos(slope))
    swing = np.concatenate([up, forward, 0 * up], axis=2) + _sway(rng, n, phase, 0.01, 0.1)
    shaking = _road(rng, n) * between(rng, 0.015, 0.25, n)
    return _added(still, swing + shaking + _drift(rng, n, 0.12), rng)


def riding_upper_body(still: Float32, rng: Rng) -> Float32:
    """A jacket or a bag on a bicycle: the road, and a sway for as long as the pedals turn."""
    n = len(still)
    pedalling = _keeping_on(rng, n, 0.65)
    sway = _sway(rng, n, _cycle(rng, n, *_CRANK_HZ), 0.025, 0.17) * pedalling
    # Coasting on a smooth road cannot be told from a car, so only rougher coasting is shown.
    is_steady = pedalling.min(axis=1, keepdims=True) > 0.5
    roughness_g = np.where(is_steady, between(rng, 0.025, 0.25, n), between(rng, 0.08, 0.24, n))
    return _added(still, _road(rng, n) * roughness_g + sway + _drift(rng, n, 0.12), rng)


def in_a_vehicle(still: Float32, rng: Rng) -> Float32:
    """A sprung seat: a slow bounce, a weak tremor, and the pull of curves and brakes."""
    n = len(still)
    bounce = _noise(rng, n, between(rng, 1, 2.5, n)) * between(rng, 0.005, 0.06, n)
    tremor = _road(rng, n) * between(rng, 0.005, 0.055, n)
    return _added(still, bounce + tremor + _drift(rng, n, 0.15), rng)


def cushioned_walk(still: Float32, rng: Rng) -> Float32:
    """A bag or a steady hand leaves only a smooth bounce, which must not pass for pedalling."""
    n = len(still)
    return _bouncing(still, _cycle(rng, n, 0.62, 1.15), between(rng, 0.09, 0.55, n), rng)


def cushioned_run(still: Float32, rng: Rng) -> Float32:
    n = len(still)
    return _bouncing(still, _cycle(rng, n, 1.27, 1.7), between(rng, 0.7, 1.4, n), rng)


def _bouncing(still: Float32, stride: Float32, size_g: Float32, rng: Rng) -> Float32:
    n = len(still)
    size_by_axis = {1: (0.12, 0.25, 0.3), 3: (0.1, 0.1, 0.1), 4: (0.2, 0.12, 0.06)}
    bounce = np.sin(2 * stride + _angles(rng, n)) * between(rng, 0.01, 0.6, n, 3) ** [0, 1, 1]
    gait = (bounce + _harmonics(rng, stride, size_by_axis, 0.03)) * size_g
    return _added(still, gait + _drift(rng, n, 0.08), rng)


def shifting_about(still: Float32, rng: Rng) -> Float32:
    """Standing in a queue: as much movement as an easy ride, but with no rhythm and no road."""
    n = len(still)
    sway = _noise(rng, n, between(rng, 0.4, 1.8, n))[..., ::-1] * between(rng, 0.03, 0.16, n)
    fading = np.exp(
        0.7 * np.sin(between(rng, 0.5, 3, n) * _TIME_S + _angles(rng, n)[..., :1]) - 0.3
    )
    return _added(still, sway * fading + _drift(rng, n, 0.2), rng)


def jiggling(still: Float32, rng: Rng) -> Float32:
    """A restless leg under a desk: as strong as a road, but one steady tone."""
    n = len(still)
    tone = _harmonics(rng, _cycle(rng, n, 2.8, 8), {1: (1, 0.7, 0.5), 2: (0.2, 0.2, 0.2)}, 0.2)
    return _added(still, tone * between(rng, 0.03, 0.35, n) * _keeping_on(rng, n, 0.7), rng)


def in_daily_life(windows: Float32, rng: Rng) -> Float32:
    """Outside a laboratory, movement swells and fades, starts late, and turns corners."""
    n, mean = len(windows), windows.mean(axis=1, keepdims=True)
    swell = np.exp(
        between(rng, 0.05, 0.5, n)
        * np.sin(between(rng, 0.5, 3, n) * _TIME_S + _angles(rng, n)[..., :1])
    )
    pause = _switch(rng, n)
    pause = np.where(
        (pause.mean(axis=1, keepdims=True) > 0.6) & (rng.random((n, 1, 1)) < 0.5), pause, 1
    )
    size_g = windows.std(axis=1, keepdims=True).max(axis=2, keepdims=True) / STANDARD_GRAVITY_MPS2
    jolts = _noise(rng, n, between(rng, 0.7, 6, n)) * size_g * between(rng, 0.05, 0.5, n)
    return _added(
        mean + (windows - mean) * swell * pause,
        jolts + _drift(rng, n, 0.15),
        rng,
    )


def unlike_anything(windows: Float32, rng: Rng) -> Float32:
    """A phone that is tumbled, waved, knocked, rattled, shaken or swung."""
    n = len(windows)
    gravity = np.broadcast_to(windows.mean(axis=1, keepdims=True), windows.shape)

    def tone(low_hz: float, high_hz: float) -> Float32:
        phase = 2 * np.pi * between(rng, low_hz, high_hz, n) * _TIME_S + _angles(rng, n)
        return np.asarray(np.sin(phase) * between(rng, 0.1, 1, n, 3), np.float32)

    kinds = (
        _noise(rng, n, between(rng, 0.5, 5, n)) * between(rng, 0.01, 0.3, n),
        tone(1.7, 4.5) * between(rng, 0.8, 3, n) * np.array([0.15, 1, 1]),
        (rng.random(windows.shape) < between(rng, 0.003, 0.03, n))
        * rng.normal(0, 4, windows.shape),
        rng.standard_normal(windows.shape) * between(rng, 0.45, 2.5, n),
        tone(4.2, 9) * between(rng, 0.8, 4, n),
        tone(0.2, 0.6) * between(rng, 0.8, 2.5, n),
        _noise(rng, n, between(rng, 0.5, 12, n)) * between(rng, 0.55, 2.5, n),
    )
    kind = rng.integers(len(kinds), size=(n, 1, 1))
    moved = _added(gravity, np.choose(kind, kinds), rng)
    # The first and mildest kind is carried by turning over and over.
    spin = _unit(rng.normal(size=(n, 1, 3))) * between(rng, 1.2, 10, n) * _TIME_S
    turned = Rotation.from_rotvec((spin * (kind == 0)).reshape(-1, 3)).apply(moved.reshape(-1, 3))
    return np.asarray(turned.reshape(moved.shape), np.float32)


def _cycle(rng: Rng, n: int, low_hz: float, high_hz: float) -> Float32:
    """The phase of a rhythm that is never quite steady."""
    steady = 2 * np.pi * between(rng, low_hz, high_hz, n) * _TIME_S + _angles(rng, n)[..., :1]
    wander = between(rng, 0.05, 1.5, n) * np.sin(0.6 * _TIME_S + _angles(rng, n)[..., :1])
    return np.asarray(steady + wander)


def _harmonics(
    rng: Rng, phase: Float32, size_by_axis: dict[int, tuple[float, float, float]], least: float
) -> Float32:
    """Each harmonic is from ``least`` to 1.5 times its usual size up, forward and sideways."""
    n = len(phase)
    waves = (
        between(rng, least, 1.5, n, 3) * sizes * np.sin(harmonic * phase + _angles(rng, n))
        for harmonic, sizes in size_by_axis.items()
    )
    return np.asarray(sum(waves))


def _keeping_on(rng: Rng, n: int, steady_share: float) -> Float32:
    """1 throughout in that share of the windows. The others pause, for a while or throughout."""
    pausing = _switch(rng, n) * (rng.random((n, 1, 1)) < 0.6)
    return np.where(rng.random((n, 1, 1)) < steady_share, np.float32(1), pausing)


def _sway(rng: Rng, n: int, phase: Float32, low_g: float, high_g: float) -> Float32:
    """The body rocks sideways once a turn, and surges and bobs with each downstroke."""
    size_by_axis = {1: (0.35, 0.6, 1), 2: (0.45, 0.6, 0.3), 3: (0.2, 0.2, 0.2)}
    return between(rng, low_g, high_g, n) * _harmonics(rng, phase, size_by_axis, 0.3)


def _angles(rng: Rng, n: int) -> Float32:
    return rng.uniform(0, 2 * np.pi, (n, 1, 3)).astype(np.float32)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-9))


def _noise(rng: Rng, n: int, resonance_hz: Float32) -> Float32:
    """Noise through a damped resonance: up, forward, sideways. Its visible size is 1."""
    ratio = _FREQUENCY_HZ / (resonance_hz * between(rng, 0.7, 1.4, n, 3))
    gain = ratio / np.sqrt((1 - ratio**2) ** 2 + (ratio / between(rng, 0.6, 3, n)) ** 2)
    gain /= np.sqrt(((gain * _SEEN) ** 2).sum(axis=1, keepdims=True))
    gain *= _unit(between(rng, 0.3, 1.1, n, 3) ** np.array([0, 1, 1]))
    white = rng.standard_normal((*gain.shape, 2), np.float32).view(np.complex64)[..., 0]
    return np.asarray(scipy.fft.irfft(white * gain, EPOCH_SLOTS, axis=1) * (EPOCH_SLOTS / 2))


def _road(rng: Rng, n: int) -> Float32:
    """Rough and smooth patches take turns, with now and then a kerb."""
    patches = np.exp(0.35 * np.sin(between(rng, 0.5, 4, n) * _TIME_S + _angles(rng, n)[..., :1]))
    kerb = between(rng, 0.3, 5, n) * np.exp(
        -(((_TIME_S - rng.uniform(-5, 10, (n, 1, 1))) / 0.25) ** 2)
    )
    return np.asarray(_noise(rng, n, between(rng, 3, 14, n)) * (patches + kerb), np.float32)


def _drift(rng: Rng, n: int, top_g: float) -> Float32:
    wave = np.sin(between(rng, 0.2, 2.5, n, 3) * _TIME_S + _angles(rng, n))
    return np.asarray(wave * between(rng, 0.005, top_g, n, 3) * np.array([0.1, 1, 1]))


def _switch(rng: Rng, n: int) -> Float32:
    """From 0 to 1 or back, somewhere in the window."""
    ramp = (_TIME_S - rng.uniform(0, 5, (n, 1, 1))) * rng.choice([-4, 4], (n, 1, 1))
    return np.asarray(1 / (1 + np.exp(ramp)), np.float32)


def _added(windows: Float32, upright_g: np.ndarray, rng: Rng) -> Float32:
    """Add movement given as up, forward and sideways, whichever way each phone lies."""
    up = _unit(windows.mean(axis=1))
    forward = _unit(np.cross(up, rng.normal(size=up.shape)))
    axes = np.stack([up, forward, np.cross(up, forward)], axis=1) * STANDARD_GRAVITY_MPS2
    return np.asarray(windows + upright_g.astype(np.float32) @ axes.astype(np.float32), np.float32)
