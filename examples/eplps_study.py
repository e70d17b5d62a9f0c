"""The EPLPS paper's study: EPLP, EPLG and EPLL at n = 20, 25, ..., 100, with 1000 replicates."""

import lindley_jax as lj

truth = {"alpha": 0.5, "beta": 1.2, "lam": 1.5, "theta": 0.8}
laws = [lj.family(name)(**truth) for name in ("eplp", "eplg", "epll")]
study = lj.simulate(laws, range(20, 101, 5), reps=1000)
shown = study.summary().query("n in (20, 50, 100)")
columns = ["scenario", "n", "parameter", "boundary", "failed", "bias", "median_bias", "coverage"]
print(shown[columns].to_string())
study.plot().savefig("eplps_study.png")
