"""The OBu-PL paper's study: 191 sample sizes, 1000 replicates of each."""

import lindley_jax as lj

study = lj.simulate(lj.models.obupl(beta=2, lam=2, a=0.5, b=0.5), range(50, 1001, 5), reps=1000)
shown = study.summary().query("n in (50, 200, 1000)")
print(shown[["n", "parameter", "boundary", "bias", "mse", "coverage", "length"]].to_string())
study.plot().savefig("obupl_study.png")
