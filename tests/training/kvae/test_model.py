import numpy as np
import pytest
import scipy.stats
import torch

from kinetrace.edge import InputError
from kinetrace.training.kvae import scenes
from kinetrace.training.kvae.data import load_data
from kinetrace.training.kvae.fit import Schedule, fit
from kinetrace.training.kvae.model import Architecture, KalmanVae, Sequences

PENDULUM = {"frame_shape": (16, 16), "pixels": "gaussian", "controls": 1}


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def test_the_ball_keeps_its_size_and_bounces_inside_the_box():
    frames = scenes.bouncing_balls(50, seed=0, steps=60).frames.view(50, 60, 32, 32)
    assert 24 <= frames.sum((2, 3)).min() <= frames.sum((2, 3)).max() <= 32
    column = (frames.sum(2) * torch.arange(32)).sum(2) / frames.sum((2, 3))
    assert column.diff().abs().max() < 3.5
    assert ((column.diff().max(1).values > 0.5) & (column.diff().min(1).values < -0.5)).sum() > 30


@pytest.mark.parametrize("dynamics", ["lstm", "mlp", "fifo"])
@pytest.mark.parametrize("coders", ["dense", "convolutional", "linear"])
def test_every_part_of_every_architecture_learns(coders, dynamics):
    model = KalmanVae(Architecture(**PENDULUM, coders=coders, dynamics=dynamics))
    given = scenes.pendulums(64, seed=0, steps=8)
    first, said = [p.clone() for p in model.parameters()], []
    fit(model, given, Schedule(epochs=4), said.append)
    assert float(said[-1].split()[-1]) < float(said[0].split()[-1]) - 20
    for before, after in zip(first, model.parameters(), strict=True):
        assert torch.equal(before, after) == (after is model.log_variances)


def test_what_a_missing_frame_holds_changes_nothing():
    model, given = KalmanVae(Architecture(**PENDULUM)), scenes.pendulums(3, seed=0)
    hidden = given.hiding(torch.rand(3, 15) < 0.4)
    results = []
    for sequences in (hidden, hidden._replace(frames=given.frames)):
        torch.manual_seed(1)
        results.append((*model.elbo(sequences), model.impute(sequences)))
    assert all(torch.allclose(a, b) for a, b in zip(*results, strict=True))


def test_the_elbo_of_one_frame_is_the_sum_of_its_densities():
    model = KalmanVae(Architecture(frame_shape=(5,), models=1))
    given = Sequences(torch.tensor([[[0.0, 1, 1, 0, 1]]]), torch.ones(1, 1), torch.empty(1, 1, 0))
    with torch.no_grad():
        torch.manual_seed(1)
        elbo = model.elbo(given)
        torch.manual_seed(1)
        mean, sd = model.encoder(given.frames[0])
        code = mean + sd * torch.randn(1, 2)
        chances = model.decoder(code)
        transition, emission = model.transitions[0].numpy(), model.emissions[0].numpy()
    state = 20 * transition @ transition.T + 0.08 * np.eye(4)
    prior = scipy.stats.multivariate_normal(
        [0, 0], emission @ state @ emission.T + 0.03 * np.eye(2)
    )
    guessed = scipy.stats.norm.logpdf(code, mean, sd).sum()
    assert elbo.dynamics.item() == pytest.approx(prior.logpdf(code[0]) - guessed, abs=1e-4)
    fit = scipy.stats.bernoulli.logpmf(given.frames[0], chances).sum()
    assert elbo.reconstruction.item() == pytest.approx(fit, abs=1e-4)


def test_filtering_uses_only_the_past_and_smoothing_also_the_future():
    model, given = KalmanVae(Architecture(**PENDULUM)), scenes.pendulums(1, seed=0)
    gap, all_after = (
        given.hiding(hidden) for hidden in (torch.arange(15) == 6, torch.arange(15) >= 6)
    )
    for smoothing in (False, True):
        first, second = (model.impute(each, smoothing=smoothing)[0, 6] for each in (gap, all_after))
        assert torch.equal(first, second) != smoothing


def test_generation_goes_on_from_the_given_frames_and_varies():
    model, given = KalmanVae(Architecture(**PENDULUM)), scenes.pendulums(2, seed=0, steps=4)
    first, second = (model.generate(given, torch.zeros(2, 30, 1)) for _ in range(2))
    assert first.shape == (2, 30, 256)
    assert first.isfinite().all()
    assert not torch.equal(first, second)


def test_a_users_arrays_are_split_and_their_missing_frames_masked(tmp_path):
    frames = np.random.default_rng(0).normal(size=(10, 12, 3))
    frames[0, 4, 1] = np.nan
    np.savez(tmp_path / "own.npz", frames=frames, controls=np.ones((10, 12, 2)))
    data = load_data(tmp_path / "own.npz")
    assert data.architecture == {"frame_shape": (3,), "pixels": "gaussian", "controls": 2}
    assert (len(data.test.frames), data.training.is_seen.sum()) == (2, 8 * 12 - 1)
    assert data.training.frames.isfinite().all()


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"video": np.zeros((9, 9, 3))}, "numbers called frames"),
        ({"frames": np.zeros((9, 3))}, r"shape \(9, 3\)"),
        ({"frames": np.full((9, 9, 3), 255)}, "scale them"),
        ({"frames": np.zeros((9, 9, 3)), "controls": np.zeros((9, 8, 1))}, "controls in"),
        ({"frames": np.array([{}], object)}, "no .npz file"),
    ],
)
def test_bad_arrays_are_refused(arrays, cause, tmp_path):
    np.savez(tmp_path / "own.npz", **arrays)
    with pytest.raises(InputError, match=cause):
        load_data(tmp_path / "own.npz")
