"""The method "cox_snell": a fit by maximum likelihood, less its first-order bias."""

from dataclasses import replace

import numpy as np

from ..estimation import pointwise
from ..estimation.bias import NO_BIAS, biases
from .estimate import is_on_kink, problem_of, values_of
from .result import Fit
from .wording import listed


def less_bias(mle: Fit, blank: Fit) -> Fit:
    """`blank` is a failed fit of the same data by "cox_snell"."""
    if mle.status != "converged":
        note = " Only an interior maximum has a bias, so these values are not corrected."
        message = mle.message + note * (mle.status == "boundary")
        interior = mle.interior and less_bias(mle.interior, blank)
        interior = interior if interior and interior.status == "converged" else None
        return replace(mle, method=blank.method, message=message, interior=interior)
    if is_on_kink(mle):
        return replace(blank, message="The maximum is not smooth, so it has no such bias. Use mle.")
    family, problem = mle.family, problem_of(mle)
    bias = biases(family, values_of(mle)[None], problem.free)[0] / mle.n
    if not np.isfinite(bias).all():
        return replace(blank, message=f"A maximum was found, but {NO_BIAS}. Use mle.")
    values = values_of(mle) - bias
    params = dict(zip(mle.params, values.tolist(), strict=True))
    if outside := [
        f"{name} from {mle.params[name]:.4g} to {params[name]:.4g}"
        for name, within in family.constraints.items()
        if not within.contains(params[name])
    ]:
        return replace(
            blank,
            message=f"The correction leaves the range: it would take {listed(outside)}. The sample"
            " is too small for a first-order bias. Use mle, or a smaller model.",
        )
    notes = mle.warnings
    if large := [name for name, b in zip(params, bias, strict=True) if abs(b) > mle.stderr[name]]:
        notes += (
            f"The correction of {listed(large)} is over a standard error, so terms beyond the first"
            " order may matter as much.",
        )
    loglik = pointwise.log_likelihood(family, values, problem.rows)
    message = f"{mle.message} Its first-order bias has been subtracted."
    return replace(
        blank,
        status="converged",
        message=message,
        params=params,
        loglik=float(loglik),
        warnings=notes,
    )
