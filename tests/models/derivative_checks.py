"""Derivatives against the oracle's, each to a share of the largest at its point."""

import numpy as np
from numpy.testing import assert_allclose

import lindley_jax as lj
from tests import oracle
from tests.models.registry import OWN, depth, points, random_parameters
from tests.oracle_derivatives import differences


def _assert_close(found, expected, tolerance, context):
    size = max(abs(expected).max(), 1e-280)
    assert_allclose(found / size, expected / size, 0, tolerance, False, err_msg=str(context))


def _differences(name, function, params, x, second=True):
    """The oracle's derivatives at one point, on the unconstrained scale, and that scale's units."""
    constraints = lj.family(name).constraints
    units = np.array([constraints[key].slope(value) for key, value in params.items()])

    def at(*values):
        return function(OWN.get(name, name), dict(zip(params, values, strict=True)), x)

    return units, *differences(at, list(params.values()), units, second)


def assert_derivatives_match(name, program, function):
    """A spread of 0 puts every shape at exactly 1, where fits start; a level of 0 is the median."""
    far, wide = depth(name), 1.5 if name in OWN else 4
    for spread, levels in (0, [0, 3]), (1, [-far, -1, 0, far]), (wide, [-far, -20, 1, 20, far]):
        params = random_parameters(name, spread, len(levels))
        x = points(name, params, np.array(levels)[:, None])
        found = program(name, params, x)
        for row in np.ndindex(x.shape):
            point = {key: value[row] for key, value in params.items()}
            units, gradient, hessian = _differences(name, function, point, x[row])
            ours = [found["gradient"][row] * units, found["hessian"][row] * np.outer(units, units)]
            for pair in zip(np.dstack(ours), np.dstack([gradient, hessian]), strict=True):
                _assert_close(*pair, 1e-7, (point, x[row]))
    at_ends = program(name, random_parameters(name, 1, 1), np.array([-1, 0, np.inf]))
    assert not at_ends["gradient"].any()
    assert not at_ends["hessian"].any()


def assert_moves_at_a_fixed_level(name, params, x, gradient):
    """Along F(x) = p, x moves by -dF / f."""
    for row in np.ndindex(x.shape):
        point = {key: value[row] for key, value in params.items()}
        units, of_logs, _ = _differences(name, oracle.logs, point, x[row], second=False)
        logpdf, logcdf, _ = oracle.logs(OWN.get(name, name), point, x[row])
        expected = -of_logs[1] * np.exp(float(logcdf - logpdf))
        _assert_close(gradient[row] * units, expected, 1e-8, (point, x[row]))
