"""Generators that bend the inner cdf G, with S = 1 - G and H = -log S."""

from jax import Array

from ..core.chain import Chain, step
from ..core.constraints import interval, positive
from ..core.family import generator
from ..core.maps import (
    FROM_CUMHAZARD,
    TO_CUMHAZARD,
    beta_law,
    cdf_to_power,
    gamma_law,
    lindley_law,
    sf_to_power,
    times,
    to_power,
)
from ..special.elementary import log, tails


@generator(alpha=positive)
def exponentiated(inner: Chain, alpha: Array) -> Chain:
    """F = G^alpha"""
    return inner >> cdf_to_power(alpha)


@generator(b=positive)
def proportional_hazards(inner: Chain, b: Array) -> Chain:
    """F = 1 - S^b"""
    return inner >> sf_to_power(b)


@generator(a=positive)
def odd_log_logistic(inner: Chain, a: Array) -> Chain:
    """F = G^a / (G^a + S^a)"""
    return inner >> to_power(a)


@generator(a=positive, b=positive)
def odd_burr(inner: Chain, a: Array, b: Array) -> Chain:
    """F = 1 - (S^a / (G^a + S^a))^b"""
    return inner >> to_power(a) >> sf_to_power(b)


@generator(b=positive)
def half_logistic(inner: Chain, b: Array) -> Chain:
    """F = (1 - S^b) / (1 + S^b)"""
    return inner >> sf_to_power(b) >> times(0.5)


@generator(a=positive, b=positive)
def beta_g(inner: Chain, a: Array, b: Array) -> Chain:
    """F = I(G; a, b)"""
    return inner >> beta_law(a, b)


@generator(a=positive, b=positive, c=positive)
def mcdonald(inner: Chain, a: Array, b: Array, c: Array) -> Chain:
    """F = I(G^c; a, b)"""
    return inner >> cdf_to_power(c) >> beta_law(a, b)


@generator(a=positive, b=positive)
def kumaraswamy(inner: Chain, a: Array, b: Array) -> Chain:
    """F = 1 - (1 - G^a)^b"""
    return inner >> cdf_to_power(a) >> sf_to_power(b)


@generator(a=positive, b=positive)
def exponentiated_generalized(inner: Chain, a: Array, b: Array) -> Chain:
    """F = (1 - S^a)^b"""
    return inner >> sf_to_power(a) >> cdf_to_power(b)


@generator(theta=positive)
def lindley_g(inner: Chain, theta: Array) -> Chain:
    """F = 1 - L(H; theta)"""
    return inner >> TO_CUMHAZARD >> lindley_law(theta, theta)


@generator(theta=positive)
def lindley_g_reversed(inner: Chain, theta: Array) -> Chain:
    """F = L(-log G; theta)"""
    return inner >> (TO_CUMHAZARD >> lindley_law(theta, theta)).mirrored()


@generator(a=positive, b=positive)
def odd_weibull(inner: Chain, a: Array, b: Array) -> Chain:
    """F = 1 - exp(-a (G/S)^b)"""
    return inner >> to_power(b) >> times(a) >> FROM_CUMHAZARD


@generator(a=positive, b=positive)
def weibull_g(inner: Chain, a: Array, b: Array) -> Chain:
    """F = 1 - exp(-a H^b)"""
    return inner >> TO_CUMHAZARD >> to_power(b) >> times(a) >> FROM_CUMHAZARD


@generator(b=positive)
def marshall_olkin(inner: Chain, b: Array) -> Chain:
    """F = G / (G + b S)"""
    return inner >> times(1 / b)


@generator(a=interval(-1, 1))
def transmuted(inner: Chain, a: Array) -> Chain:
    """F = G (1 + a S)"""

    def forward(z: Array) -> tuple[Array, Array]:
        *_, cdf, sf = tails(z)
        log_gain, log_loss = log(cdf + (1 + a) * sf), log(sf + (1 - a) * cdf)
        return z + log_gain - log_loss, log((1 + a) * sf + (1 - a) * cdf) - log_gain - log_loss

    def inverse(z: Array) -> Array:
        *_, cdf, sf = tails(z)
        root = ((1 + a) ** 2 * sf + (1 - a) ** 2 * cdf) ** 0.5
        return z + log((1 - a + root) / (1 + a + root))

    return inner >> step(forward, inverse)


@generator(a=positive)
def topp_leone(inner: Chain, a: Array) -> Chain:
    """F = (1 - S^2)^a"""
    return inner >> sf_to_power(2.0) >> cdf_to_power(a)


@generator(a=positive)
def gamma_g(inner: Chain, a: Array) -> Chain:
    """F = P(a, H)"""
    return inner >> TO_CUMHAZARD >> gamma_law(a)


@generator(a=positive)
def gamma_g_reversed(inner: Chain, a: Array) -> Chain:
    """F = 1 - P(a, -log G)"""
    return inner >> (TO_CUMHAZARD >> gamma_law(a)).mirrored()
