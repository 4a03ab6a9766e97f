"""The process that sampler.py starts: request.json in, draws.npz out."""

import json
from pathlib import Path

import httpstan.cache
import numpy as np
import stan


def main() -> None:
    request = json.loads(Path("request.json").read_bytes())
    model = stan.build(request["program"], data=request["data"], random_seed=request["seed"])
    # httpstan would keep every seeded fit, and so people's results, in the user's cache for good.
    httpstan.cache.fit_path = lambda name: Path(
        "fits", f"{Path(name).name}.jsonlines.gz"
    ).absolute()
    fit = model.sample(**request["options"])
    draws = {}
    for name in (*fit.param_names, "divergent__"):
        values = np.moveaxis(fit[name], -1, 0)  # the chains take turns along this axis
        draws[name] = values.reshape(-1, fit.num_chains, *values.shape[1:]).swapaxes(0, 1)
    np.savez("draws.npz", **draws)


if __name__ == "__main__":
    main()
