"""Both tails of the incomplete beta and gamma functions in mpmath, at any shape.

mpmath's own series stall when a shape is huge, so these are the continued fractions of
Abramowitz and Stegun (26.5.8, 6.5.31), with a quadrature across the centre of a narrow law.
"""

from itertools import count

from mpmath import exp, log, log1p, mp, mpf, sqrt

NARROW = 2000


def log_beta(a, b):
    return mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)


def _fraction(first, terms):
    """1 / (first + n1 / (d1 + n2 / (d2 + ...))) by Lentz's method."""
    value, c, d, small = first, first, mpf(0), 0
    for numerator, denominator in terms:
        c = denominator + numerator / c or mp.eps**2  # Lentz's guard against an exact zero
        d = 1 / (denominator + numerator * d or mp.eps**2)
        value *= c * d
        small = small + 1 if abs(c * d - 1) < max(mp.eps * 1e6, mpf(10) ** -110) else 0
        if small == 2:
            return 1 / value


def _beta_lower(a, b, x, y):
    def terms():
        for m in count():
            yield -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)), 1
            yield (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2)), 1

    log_x, log_y = (log(x), log1p(-x)) if x < y else (log1p(-y), log(y))
    return exp(a * log_x + b * log_y - log_beta(a, b)) / a * _fraction(mpf(1), terms())


def _across(log_density, start, end):
    return mp.quad(lambda t: exp(log_density(t)), [start, end], method="gauss-legendre")


def beta_tails(a, b, x, y):
    """I(x; a, b) and its complement, where y = 1 - x."""
    mean, spread = a / (a + b), sqrt(a * b / (a + b) ** 3)
    if min(a, b) > NARROW and abs(x - mean) < 5 * spread:
        start, total = mean - 6 * spread, log_beta(a, b)
        lower = _beta_lower(a, b, start, 1 - start)
        lower += _across(lambda t: (a - 1) * log(t) + (b - 1) * log1p(-t) - total, start, x)
    elif x * (b + 1) < y * (a + 1):
        lower = _beta_lower(a, b, x, y)
    else:
        upper = _beta_lower(b, a, y, x)
        return 1 - upper, upper
    return lower, 1 - lower


def gamma_tails(a, x):
    """P(a, x) and Q(a, x)."""
    total = mp.loggamma(a)
    if a > NARROW and abs(x - a) < 5 * sqrt(a):
        start = a - 6 * sqrt(a)
        lower = gamma_tails(a, start)[0] + _across(lambda t: (a - 1) * log(t) - t - total, start, x)
        return lower, 1 - lower
    front = exp(a * log(x) - x - total)
    if x < a + 10:
        terms = (
            term
            for m in count()
            for term in ((-(a + m) * x, a + 2 * m + 1), ((m + 1) * x, a + 2 * m + 2))
        )
        lower = front * _fraction(a, terms)
        return lower, 1 - lower
    upper = front * _fraction(x + 1 - a, ((m * (a - m), x + 2 * m + 1 - a) for m in count(1)))
    return 1 - upper, upper
