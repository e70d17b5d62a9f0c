"""Every law from its textbook formula, in mpmath. It shares no code with the package.

`name` is a named family or an expression such as "odd_burr(weibull)". Parameters and x may be
floats or mpf. Results have about 60 digits: subtract them inside `mpmath.workdps`.
A law at one x is `(tails, density)`, where `tails()` gives F and S, each accurate on its own.
"""

import inspect
import re
from functools import cache

from mpmath import exp, expm1, log, log1p, mp, mpf

from tests.oracle_special import beta_tails, gamma_tails, log_beta

DIGITS = 60
# A cumulative hazard is held here: its logarithm is already -inf to a float, and exp must finish.
CEILING = mpf(10) ** 400
_largest_log = [mpf(0)]


def ln(p, complement):
    value = log(p) if p < 0.5 else log1p(-complement)
    _largest_log[0] = max(_largest_log[0], -value)
    return value


def law(cdf, sf, density):
    return lambda: (cdf, sf), density


def from_hazard(cumhazard, hazard):
    if cumhazard > CEILING:
        cumhazard, hazard = CEILING, hazard * CEILING / cumhazard
    _largest_log[0] = max(_largest_log[0], cumhazard)
    return law(-expm1(-cumhazard), exp(-cumhazard), hazard * exp(-cumhazard))


def grow(t):
    return expm1(min(t, CEILING))


def flipped(inner):
    return lambda: inner[0]()[::-1], inner[1]


def rescaled(inner, slope):
    return inner[0], inner[1] * slope


def quasi(x, lam, a):
    t = lam * x / (1 + a)
    excess = t * t / 2 - t**3 / 3 if t < mp.eps**0.4 else t - log1p(t)
    return from_hazard(a * t + excess, lam * (a + lam * x) / (1 + a + lam * x))


def gamma(x, alpha, lam):
    y = min(lam * x, CEILING)
    _largest_log[0] = max(_largest_log[0], y)
    return cache(lambda: gamma_tails(alpha, y)), exp(alpha * log(y) - y - mp.loggamma(alpha)) / x


def gamma_mixture(x, alpha, lam, weight):
    (first, f), (second, g) = gamma(x, alpha, lam), gamma(x, alpha + 1, lam)

    def mix(u, v):
        return (lam * u + weight * v) / (lam + weight)

    return lambda: tuple(map(mix, first(), second())), mix(f, g)


def new_weighted_lindley(x, lam, a):
    def beyond(x):
        rates = (lam, lam * (1 + a))
        first, second = (exp(-r * x) * ((1 + x) / r + 1 / r**2) for r in rates)
        return first - second

    with mp.extradps(3 * max(0, int(-mp.log10(lam * x)))):
        total = beyond(0)
        density = -(1 + x) * expm1(-lam * a * x) * exp(-lam * x) / total
        return law(1 - beyond(x) / total, beyond(x) / total, density)


def lognormal(x, mu, sigma):
    z = (log(x) - mu) / sigma
    return law(mp.ncdf(z), mp.ncdf(-z), mp.npdf(z) / (sigma * x))


def exp_of(t, slope):
    return from_hazard(grow(t), slope * (1 + grow(t)))


def modified_weibull(x, beta, lam, gamma):
    cumhazard = lam * x**beta * (1 + grow(gamma * x))
    return from_hazard(cumhazard, cumhazard * (beta / x + gamma))


def log_logistic(x, beta, lam):
    odds = (lam * x) ** beta
    return law(odds / (1 + odds), 1 / (1 + odds), beta * odds / (x * (1 + odds) ** 2))


BASELINES = {
    "lindley": lambda x, lam: quasi(x, lam, lam),
    "power_lindley": lambda x, beta, lam: rescaled(
        quasi(x**beta, lam, lam), beta * x ** (beta - 1)
    ),
    "weighted_lindley": lambda x, c, lam: gamma_mixture(x, c, lam, c),
    "generalized_lindley": lambda x, alpha, lam, gamma: gamma_mixture(x, alpha, lam, gamma),
    "exponential": lambda x, lam: from_hazard(lam * x, lam),
    "weibull": lambda x, beta, lam: from_hazard((lam * x) ** beta, beta * (lam * x) ** beta / x),
    "modified_weibull": modified_weibull,
    "exp_power": lambda x, beta, lam: exp_of((lam * x) ** beta, beta * (lam * x) ** beta / x),
    "nadarajah_haghighi": lambda x, beta, lam: exp_of(
        beta * log1p(lam * x), beta * lam / (1 + lam * x)
    ),
    "linear_failure_rate": lambda x, a, b: from_hazard(a * x + b * x * x / 2, a + b * x),
    "lomax": lambda x, beta, lam: from_hazard(beta * log1p(lam * x), beta * lam / (1 + lam * x)),
    "log_logistic": log_logistic,
    "gompertz": lambda x, lam, gamma: from_hazard(
        lam * grow(gamma * x) / gamma, lam * (1 + grow(gamma * x))
    ),
    "gamma": gamma,
    "lognormal": lognormal,
    "two_parameter_lindley": lambda x, lam, gamma: quasi(x, lam, lam / gamma),
    "quasi_lindley": quasi,
    "new_weighted_lindley": new_weighted_lindley,
    "extended_lindley": lambda x, beta, lam, a: from_hazard(
        (lam * x) ** beta - a * log1p(lam * x / (1 + lam)),
        beta * (lam * x) ** beta / x - a * lam / (1 + lam + lam * x),
    ),
}


def of_cumhazard(inner, outer):
    """The law `outer` applied to H."""
    cdf, sf = inner[0]()
    return rescaled(outer(-ln(sf, cdf)), inner[1] / sf)


def sf_power(inner, b):
    return of_cumhazard(inner, lambda h: from_hazard(b * h, b))


def cdf_power(inner, alpha):
    return flipped(sf_power(flipped(inner), alpha))


def of_odds(inner, outer):
    cdf, sf = inner[0]()
    ln(cdf, sf), ln(sf, cdf)
    return rescaled(outer(cdf / sf), inner[1] / sf**2)


def beta_g(inner, a, b):
    cdf, sf = inner[0]()
    weight = exp((a - 1) * ln(cdf, sf) + (b - 1) * ln(sf, cdf) - log_beta(a, b))
    return cache(lambda: beta_tails(a, b, cdf, sf)), inner[1] * weight


def transmuted(inner, a):
    cdf, sf = inner[0]()
    return law(cdf * (1 + a * sf), sf * (1 - a * cdf), inner[1] * (1 + a * (sf - cdf)))


def largest(inner, theta, rise, slope):
    """C(theta G) / C(theta), where rise(t, d) is C(t + d) - C(t)."""
    cdf, sf = inner[0]()
    total, t = rise(0, theta), theta * cdf
    density = inner[1] * theta * slope(t) / total
    return law(rise(0, t) / total, rise(t, theta * sf) / total, density)


def series(name, m=20):
    return {
        "poisson": (lambda t, d: exp(t) * expm1(d), exp),
        "geometric": (lambda t, d: d / ((1 - t) * (1 - t - d)), lambda t: (1 - t) ** -2),
        "logarithmic": (lambda t, d: -log1p(-d / (1 - t)), lambda t: 1 / (1 - t)),
        "binomial": (
            lambda t, d: (1 + t) ** m * expm1(m * log1p(d / (1 + t))),
            lambda t: m * (1 + t) ** (m - 1),
        ),
    }[name]


def odds_law(inner, power, factor):
    return of_odds(inner, lambda odds: log_logistic(odds, power, factor))


GENERATORS = {
    "exponentiated": cdf_power,
    "proportional_hazards": sf_power,
    "odd_log_logistic": lambda g, a: odds_law(g, a, 1),
    "odd_burr": lambda g, a, b: sf_power(odds_law(g, a, 1), b),
    "half_logistic": lambda g, b: odds_law(sf_power(g, b), 1, mpf(0.5)),
    "beta_g": beta_g,
    "mcdonald": lambda g, a, b, c: beta_g(cdf_power(g, c), a, b),
    "kumaraswamy": lambda g, a, b: sf_power(cdf_power(g, a), b),
    "exponentiated_generalized": lambda g, a, b: cdf_power(sf_power(g, a), b),
    "lindley_g": lambda g, theta: of_cumhazard(g, lambda h: quasi(h, theta, theta)),
    "lindley_g_reversed": lambda g, theta: flipped(GENERATORS["lindley_g"](flipped(g), theta)),
    "odd_weibull": lambda g, a, b: of_odds(g, lambda o: from_hazard(a * o**b, a * b * o**b / o)),
    "weibull_g": lambda g, a, b: of_cumhazard(g, lambda h: from_hazard(a * h**b, a * b * h**b / h)),
    "marshall_olkin": lambda g, b: odds_law(g, 1, 1 / b),
    "transmuted": transmuted,
    "topp_leone": lambda g, a: cdf_power(sf_power(g, 2), a),
    "gamma_g": lambda g, a: of_cumhazard(g, lambda h: gamma(h, a, 1)),
    "gamma_g_reversed": lambda g, a: flipped(GENERATORS["gamma_g"](flipped(g), a)),
}

MODELS = {
    "exp_lindley": "exponentiated(lindley)",
    "epl": "exponentiated(power_lindley)",
    "eplp": "poisson_max(epl)",
    "eplg": "geometric_max(epl)",
    "epll": "logarithmic_max(epl)",
    "eplb": "binomial_max(epl)",
    "bepl": "beta_g(epl)",
    "bpl": "beta_g(power_lindley)",
    "bel": "beta_g(exp_lindley)",
    "beta_lindley": "beta_g(lindley)",
    "tihlpl": "half_logistic(power_lindley)",
    "tihl_lindley": "half_logistic(lindley)",
    "obupl": "odd_burr(power_lindley)",
    "obu_lindley": "odd_burr(lindley)",
    "ollpl": "odd_log_logistic(power_lindley)",
    "oll_lindley": "odd_log_logistic(lindley)",
    "kumpl": "kumaraswamy(power_lindley)",
    "kum_lindley": "kumaraswamy(lindley)",
    "egpl": "exponentiated_generalized(power_lindley)",
    "lep": "lindley_g(exp_power)",
    "lindley_exponential": "lindley_g_reversed(exponential)",
    "lindley_poisson": "poisson_min(lindley)",
    "lindley_geometric": "geometric_min(lindley)",
    "exp_weibull": "exponentiated(weibull)",
    "gen_exponential": "exponentiated(exponential)",
    "beta_weibull": "beta_g(weibull)",
    "beta_exponential": "beta_g(exponential)",
    "mc_weibull": "mcdonald(weibull)",
    "weibull_weibull": "odd_weibull(weibull)",
    "weibull_extension": "proportional_hazards(exp_power)",
    "gee": "exponentiated(nadarajah_haghighi)",
    "glfrg": "geometric_min(exponentiated(linear_failure_rate))",
    "mc_lomax": "mcdonald(lomax)",
    "inverse_lindley": "inverse(lindley)",
    "inverse_power_lindley": "inverse(power_lindley)",
    "extended_power_lindley": "power(two_parameter_lindley)",
    "extended_inverse_lindley": "inverse(extended_power_lindley)",
    "transmuted_lindley": "transmuted(lindley)",
    "mo_lindley": "marshall_olkin(lindley)",
}


@cache
def build(name):
    """A law's parameter names, and its function of (x, params)."""
    if name in BASELINES:
        names = tuple(inspect.signature(BASELINES[name]).parameters)[1:]
        return names, lambda x, p: BASELINES[name](x, *(p[k] for k in names))
    if name == "weibull_extension":
        return ("beta", "lam", "theta"), lambda x, p: build(MODELS[name])[1](
            x, {**p, "b": p["theta"]}
        )
    outer, inside, m = re.fullmatch(
        r"(\w+)\((.*?)(?:, m=(\d+))?\)", MODELS.get(name, name)
    ).groups()
    taken, inner = build(inside)
    own, function = _generator(outer, int(m or 20))
    own = [next(k + i for i in ("", "2", "3", "4") if k + i not in taken) for k in own]
    return (*taken, *own), lambda x, p: function(lambda t: inner(t, p), x, *(p[k] for k in own))


def _generator(name, m):
    if name in GENERATORS:
        own = tuple(inspect.signature(GENERATORS[name]).parameters)[1:]
        return own, lambda g, x, *values: GENERATORS[name](g(x), *values)
    kind, _, end = name.partition("_")
    if end == "max":
        return ("theta",), lambda g, x, theta: largest(g(x), theta, *series(kind, m))
    if end == "min":
        return ("theta",), lambda g, x, t: flipped(largest(flipped(g(x)), t, *series(kind, m)))
    return {
        "power": (("beta",), lambda g, x, beta: rescaled(g(x**beta), beta * x ** (beta - 1))),
        "inverse": ((), lambda g, x: flipped(rescaled(g(1 / x), 1 / x**2))),
        "scaled": (("scale",), lambda g, x, scale: rescaled(g(x / scale), 1 / scale)),
    }[name]


def _evaluate(name, params, x, result):
    sizes = [abs(mp.mag(mpf(value))) * 0.3 for value in params.values() if value]
    digits, extra = DIGITS + 10 + int(2 * max(sizes, default=0)), 0
    while True:  # exp(-H) has as many fewer good digits as H has before its point
        _largest_log[0] = mpf(1)
        with mp.workdps(digits + extra):
            value = result(*build(name)[1](mpf(x), {k: mpf(v) for k, v in params.items()}))
        needed = min(int(mp.mag(_largest_log[0]) * 0.302), 900)
        if needed <= extra + 10:
            return value
        extra = needed


def logs(name, params, x):
    """logpdf, logcdf and logsf at once."""
    return _evaluate(name, params, x, lambda t, f: (log(f), ln(*t()), ln(*t()[::-1])))


def logpdf(name, params, x):
    return _evaluate(name, params, x, lambda tails, density: log(density))


def logcdf(name, params, x):
    return logs(name, params, x)[1]


def logsf(name, params, x):
    return logs(name, params, x)[2]


def loglik(name, params, xs):
    values = [logpdf(name, params, float(x)) for x in xs]
    with mp.workdps(DIGITS):
        return mp.fsum(values)
