"""kinetrace train kvae, and kinetrace evaluate kvae"""

import argparse
from pathlib import Path

from .shared import AddParser, given, needing_extra, say

_DATA = "balls or pendulum, which are generated, or an .npz file with frames and controls"


def add_training(add_parser: AddParser) -> None:
    parser = add_parser(
        "kvae",
        help="a Kalman VAE, on sequences of frames",
        description="Train a Kalman variational auto-encoder. kinetrace export turns DIR into a\n"
        "filter in ONNX and TFLite.",
        epilog="example:\n  kinetrace train kvae pendulum --out pendulum",
    )
    add = parser.add_argument
    add("data", metavar="DATA", help=_DATA)
    add("--out", metavar="DIR", type=Path, required=True)
    add = parser.add_argument_group("model", "In brackets: for the pendulum.").add_argument
    add("--coders", choices=["dense", "convolutional", "linear"], help="default: dense")
    add("--width", metavar="N", type=int, help="of the coders; default: 128 units or 16 filters")
    add("--dynamics", choices=["lstm", "mlp", "fifo"], help="default: lstm")
    add("--codes", metavar="N", type=int, help="values that a frame is coded in; default: 2")
    add("--states", metavar="N", type=int, help="values of the latent state; default: 4 (3)")
    add("--models", metavar="K", type=int, help="linear models to mix; default: 3 (2)")
    add("--learns-noise", action="store_true", help="give each linear model noise of its own")
    add = parser.add_argument_group("schedule").add_argument
    add("--epochs", metavar="N", type=int, help="default: 30")
    add("--learning-rate", metavar="R", type=float, help="default: 0.003")
    add("--seed", type=int, help="default: 0")
    add("--missing-share", metavar="S", type=float, default=0, help="of the frames, to hide")
    parser.set_defaults(run=_train)


def add_evaluation(add_parser: AddParser) -> None:
    parser = add_parser(
        "kvae",
        help="a Kalman VAE's imputation",
        description="Hide frames of the test sequences, and fill them by smoothing, by filtering\n"
        "and by an LSTM that is trained for the purpose. Writes metrics.json and imputation.png.",
        epilog="example:\n  kinetrace evaluate kvae pendulum --model pendulum --out scores",
    )
    add = parser.add_argument
    add("data", metavar="DATA", help=_DATA)
    add("--model", metavar="DIR", required=True, help="the --out of kinetrace train kvae")
    add("--out", metavar="DIR", type=Path, default=Path("scores"), help="default: scores")
    parser.set_defaults(run=_evaluate)


def _train(options: argparse.Namespace) -> None:
    with needing_extra("train"):
        from ..training.kvae.fit import Schedule
        from ..training.kvae.model import Architecture
        from ..training.kvae.train import train_kvae

    train_kvae(
        options.data,
        options.out,
        Schedule(**given(options, Schedule)),
        missing_share=options.missing_share,
        report=say,
        **given(options, Architecture),
    )
    say(f"Wrote the model in {options.out}")


def _evaluate(options: argparse.Namespace) -> None:
    with needing_extra("train"):
        from ..training.kvae.evaluate import evaluate_kvae

    say("Training the LSTM to compare with")
    metrics = evaluate_kvae(options.data, options.model, options.out)
    generated = ", generated" * metrics["generated"]
    say(f"{metrics['data']}{generated}: ELBO {metrics['elbo']:.1f}; below, the {metrics['error']}")
    say(" " * 20 + "".join(f"{name:>12}" for name in next(iter(metrics["in_a_row"].values()))))
    for pattern in ("at_random", "in_a_row"):
        for amount, errors in metrics[pattern].items():
            cells = "".join(" " * 12 if e is None else f"{e:12.4f}" for e in errors.values())
            say(f"{amount:>6} {pattern.replace('_', ' '):13}{cells}")
    say(f"Wrote metrics.json and imputation.png in {options.out}")
