"""The default growth model written afresh for JAGS, which must be on the PATH as ``jags``."""

import subprocess
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

NAMES = ("Linf", "K", "t0", "sigma", "rho", "skew", "nu")
# JAGS gives a normal its precision. The zeros trick adds each fish's log density.
MODEL = """
model {
  log_Linf ~ dnorm(log(Linf_median), 4)
  log_K ~ dnorm(log(K_median), 1)
  logit_share ~ dnorm(logit(share_median), 1)
  log_scatter ~ dnorm(log(0.1), 1)
  rho ~ dnorm(0, 1)
  skew ~ dnorm(0, 0.25)
  excess ~ dgamma(2, 0.1)
  Linf <- exp(log_Linf)
  K <- exp(log_K)
  t0 <- min(age) + log(1 - ilogit(logit_share)) / K
  nu <- excess + 2
  delta <- skew / sqrt(1 + skew^2)
  sigma <- exp(log_scatter) / sqrt(1 - 2 * delta^2 / 3.141592653589793)
  centre <- delta * sqrt(nu / 3.141592653589793) * exp(loggam((nu - 1) / 2) - loggam(nu / 2))
  for (i in 1:length(age)) {
    L[i] <- Linf * (1 - exp(-K * (age[i] - t0)))
    s[i] <- sigma * (L[i] / reference)^rho
    z[i] <- log(y[i] / L[i]) / s[i] + centre
    logf[i] <- logdensity.t(z[i], 0, 1, nu) - log(s[i]) +
      log(pt(skew * z[i] * sqrt((nu + 1) / (nu + z[i]^2)), 0, 1, nu + 1))
    zeros[i] ~ dpois(count[i] * (20 - logf[i]))
  }
}
"""


def _dump(values: Mapping[str, Any]) -> str:
    return "".join(
        f'"{name}" <- c({",".join(map(repr, np.atleast_1d(x).tolist()))})\n'
        for name, x in values.items()
    )


def sample(
    fish: pd.DataFrame, priors: Mapping[str, Any], chains: int, burn: int, draws: int
) -> dict[str, np.ndarray]:
    """Draws by chain, for fish given as age, length and count, under natmort's default priors."""
    medians = [priors[name].values[0] for name in ("Linf", "K", "youngest_share")]
    data = {
        "age": fish["age"],
        "y": fish["length"],
        "count": fish["count"],
        "zeros": np.zeros(len(fish), int),
        "reference": np.exp(np.average(np.log(fish["length"]), weights=fish["count"])),
        **dict(zip(("Linf_median", "K_median", "share_median"), medians, strict=True)),
    }
    monitors = "".join(f"monitor {name}\n" for name in NAMES)
    script = (
        "model in model.bug\ndata in data.R\ncompile, nchains(1)\nparameters in start.R\n"
        f"initialize\nadapt {burn}\nupdate {burn}\n{monitors}update {draws}\ncoda *\nexit\n"
    )

    def chain(seed: int) -> np.ndarray:
        start = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed + 1}\n'
        files = {"model.bug": MODEL, "data.R": _dump(data), "start.R": start, "run.cmd": script}
        with tempfile.TemporaryDirectory() as folder:
            for name, text in files.items():
                Path(folder, name).write_text(text)
            done = subprocess.run(["jags", "run.cmd"], cwd=folder, capture_output=True, text=True)
            if not Path(folder, "CODAchain1.txt").exists():
                raise RuntimeError(f"JAGS failed:\n{done.stdout}\n{done.stderr}")
            return np.loadtxt(Path(folder, "CODAchain1.txt"))[:, 1].reshape(len(NAMES), draws)

    with ThreadPoolExecutor(chains) as pool:
        return dict(zip(NAMES, np.stack(list(pool.map(chain, range(chains))), 1), strict=True))
