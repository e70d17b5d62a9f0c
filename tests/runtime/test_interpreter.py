"""Every rule of the interpreter against XLA, alone and over jobs and rows."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.scipy import special

from lindley_jax.runtime.interpreter import Interpreted, UnsupportedError, control, function
from lindley_jax.runtime.tuning import structural_zero

pytestmark = pytest.mark.compiler

EDGES = np.array([-np.inf, -1e300, -2.5, -1, -0.5, 0, 0.3, 0.5, 1, 1.5, 7, 1e300, np.inf, np.nan])
GRID = np.arange(12.0).reshape(3, 4)


def interpret(f, *args):
    leaves, tree = jax.tree.flatten(args)
    types = [jax.ShapeDtypeStruct(leaf.shape[:-2], leaf.dtype) for leaf in leaves]
    return Interpreted(f, tree, types)


def assert_close(found, wanted):
    for a, b in zip(jax.tree.leaves(found), jax.tree.leaves(wanted), strict=True):
        assert (a.shape, a.dtype) == (b.shape, b.dtype)
        np.testing.assert_allclose(a, b, rtol=1e-12, atol=1e-15)


def test_arithmetic_at_the_edges():
    def everything(x, y):
        unary = (
            "exp exp2 expm1 log log2 log1p sqrt cbrt square sign abs negative floor ceil round"
            " arctan arcsin arccos arcsinh arccosh arctanh sinh cosh tanh isfinite"
        )
        binary = "add subtract multiply divide power maximum minimum arctan2 fmod less equal"
        n, m = x.astype(jnp.int32), jnp.where(abs(y) < 9, y, 3).astype(jnp.int32)
        return {
            **{name: getattr(jnp, name)(x) for name in unary.split()},
            **{name: getattr(jnp, name)(x, y) for name in binary.split()},
            "powers": [x**3, x**-2, x**0, lax.rsqrt(x), jax.nn.sigmoid(x), lax.round(x)],
            "special": [lax.erf(x), lax.erfc(x), lax.erf_inv(x), lax.lgamma(abs(x))],
            "whole": [n, n // (2 * m + 1), n % 3, n >> 2, n << 1, lax.shift_right_logical(m, m)],
            "choices": [lax.clamp(-1.0, x, 1.2), lax.select_n(m % 3, x, y, -x), (x > 0) ^ ~(y > 0)],
        }

    x, y = EDGES[:, None], EDGES[None]
    found = interpret(everything, x, y)(x, y)
    wanted = jax.jit(jnp.vectorize(lambda *a: tuple(jax.tree.leaves(everything(*a)))))(x, y)
    assert_close(found, wanted)


def shapes(x, y):
    table = x * GRID + y
    return [
        jnp.broadcast_to(table[:, None], (2, 3, 5, 4)).sum(axis=(0, 2)),
        jnp.broadcast_to(x, (3, 2)).prod(axis=0),
        table.T.reshape(2, 6)[::-1, 1::2],
        jnp.concatenate([table, x * jnp.ones((1, 4)), GRID]),
        jnp.stack([x, y, 2.0]),
        *jnp.split(table, [1, 3], axis=1),
        *jnp.unstack(table, axis=1),
        jnp.tile(table, (2, 1, 2)),
        lax.pad(table, y, [(1, -1, 1), (-1, 2, 0)]),
        jnp.triu(table),
        jnp.einsum("ij,kj->ki", table, GRID[:2] * y),
        jnp.einsum("ij,ij->j", table, table),
    ]


def order(x, y):
    waves = jnp.round(jnp.sin(x * GRID + y), 1)
    return [
        *(f(waves, axis=1) for f in (jnp.max, jnp.min, jnp.argmax, jnp.argmin, jnp.cumsum)),
        *(f(waves, axis=0, reverse=True) for f in (lax.cummax, lax.cumprod, lax.cumlogsumexp)),
        (waves > 0).any(axis=0),
        (waves > -0.9).all(),
        jnp.sort(waves, axis=0),
        jnp.argsort(waves, axis=1),
        *lax.top_k(waves + 0.05, 3),
    ]


def places(x, y):
    table, i, j = x * GRID + y, (4 * x).astype(int), (3 * y).astype(int)
    several = jnp.stack([i, j, 1])
    return [
        table[i, j],
        table.at[several].get(mode="clip"),
        table.at[:, several].get(mode="fill", fill_value=-1),
        jnp.take_along_axis(table, several[:, None] % 4, axis=1),
        jax.vmap(lambda row, k: lax.dynamic_slice_in_dim(row, k, 2))(table, several),
        lax.dynamic_slice(table, (i, j), (2, 2)),
        lax.dynamic_update_slice(table, jnp.full((2, 2), y), (i, j)),
        table.at[i].set(y),
        table.at[:, several].add(x),
        table.at[several, j].multiply(y),
        table.at[i, several].max(20 * x),
        jax.vmap(lambda row, k: row.at[k].set(-x))(table, several),
    ]


def loops(x, y):
    def halvings(start):
        def halve(state):
            return state[0] / 2, state[1] + jnp.exp(y) * jnp.ones(2)

        return lax.while_loop(lambda state: state[0] > 0.1, halve, (start, jnp.zeros(2)))

    return [
        halvings(x),
        jax.vmap(halvings)(x * GRID[1]),
        lax.scan(lambda c, row: (c * y + row.sum(), c * row), x, GRID * x, reverse=True),
        lax.fori_loop(0, 3, lambda i, v: v * y + i, x),
        lax.map(lambda row: (row * y, jnp.exp(y), halvings(row[0])), x * GRID),
        lax.cond(x > y, lambda: x * GRID, lambda: jnp.ones_like(GRID)),
        lax.switch((3 * x).astype(int), [jnp.sin, jnp.cos, jnp.exp], y),
    ]


def randomness(x, y):
    key = jax.random.fold_in(jax.random.key((100 * x).astype(int)), (9 * abs(y)).astype(int))
    keys = jax.random.split(key, 3)
    return [
        jax.random.key_data(keys),
        jax.random.uniform(keys[1], (2, 3)),
        jax.vmap(lambda k: jax.random.bits(k, (2,), jnp.uint32))(keys),
        jax.random.normal(jax.random.wrap_key_data(jax.random.key_data(key))),
    ]


def derivatives(x, y):
    def smooth(point):
        return special.betaln(*jnp.exp(point)) + special.ndtr(point[0]) * special.i0e(point[1])

    point = jnp.stack([x, y])
    return jax.hessian(smooth)(point), special.gammainc(1 + x * x, y * y)


@pytest.mark.parametrize("f", [shapes, order, places, loops, randomness, derivatives])
def test_against_the_compiler(f, monkeypatch):
    x, y = np.array([[-0.6], [0.3], [1.4]]), np.array([[-0.8, 0.45, 0.7, 1.9]])
    each = jax.jit(jax.vmap(jax.vmap(f, (None, 0), -1), (0, None), -2))(x[:, 0], y[0])
    program = interpret(f, x, y)
    assert_close(program(x, y), each)
    assert_close(program(x[1:2], y[:, 2:3]), jax.tree.map(lambda a: a[..., 1:2, 2:3], each))
    monkeypatch.setattr(function, "PIECE", 1)
    monkeypatch.setattr(control, "PIECE", 1)
    assert_close(program(x, y), each)


def test_sums_over_rows_do_not_depend_on_the_other_jobs():
    a, x = np.linspace(1, 2, 7)[:, None], np.linspace(0.1, 9, 40_001)[None]
    program = interpret(lambda a, x: (x**a, a), a, x)
    powers, constant = program(a, x, summed=True)
    np.testing.assert_allclose(powers, (x**a).sum(axis=1), rtol=1e-13)
    np.testing.assert_allclose(constant, x.size * a[:, 0], rtol=1e-13)
    assert program(a[3:4], x, summed=True)[0] == powers[3]


def test_nothing_is_computed_twice_or_for_nothing():
    def wasteful(x):
        jnp.cos(x)
        return jnp.exp(x) * 1 + jax.jit(jnp.exp)(x) * jnp.log(jnp.e), structural_zero() / x

    x = np.zeros((1, 1))
    program = interpret(wasteful, x)
    assert (program.tape.length, program(x)) == (2, (2, 0))
    assert np.isnan(interpret(lambda x: 0 * jnp.log(x), x)(x))


@pytest.mark.parametrize(
    "f",
    [
        lambda x: jnp.linalg.inv(x * jnp.eye(2)),
        lambda x: jnp.exp(1j * x).real,
        lambda x: jax.debug.print("{}", x),
        lambda x: jax.random.uniform(jax.random.key(0, impl="rbg")),
    ],
)
def test_what_it_cannot_run_is_left_to_the_compiler(f):
    with pytest.raises(UnsupportedError):
        interpret(f, np.ones((1, 1)))
