"""Every named family. A new model is one line here; `catalogue` finds it."""

# ruff: noqa: F401 (the baselines are imported to be exported)

from . import generators as _g
from .baselines.classical import (
    exp_power,
    exponential,
    gamma,
    gompertz,
    linear_failure_rate,
    log_logistic,
    lognormal,
    lomax,
    modified_weibull,
    nadarajah_haghighi,
    weibull,
)
from .baselines.gamma_mixtures import generalized_lindley, weighted_lindley
from .baselines.lindley import (
    extended_lindley,
    lindley,
    new_weighted_lindley,
    power_lindley,
    quasi_lindley,
    two_parameter_lindley,
)

exp_lindley = _g.exponentiated(lindley)._named("exp_lindley", "alpha lam")
epl = _g.exponentiated(power_lindley)._named("epl", "alpha beta lam")

# The five papers' own models.
eplp = _g.poisson_max(epl)._named("eplp")
eplg = _g.geometric_max(epl)._named("eplg")
epll = _g.logarithmic_max(epl)._named("epll")
eplb = _g.binomial_max(epl)._named("eplb")
bepl = _g.beta_g(epl)._named("bepl")
tihlpl = _g.half_logistic(power_lindley)._named("tihlpl")
obupl = _g.odd_burr(power_lindley)._named("obupl")
lep = _g.lindley_g(exp_power)._named("lep")

# Their sub-models and competitors.
bpl = _g.beta_g(power_lindley)._named("bpl")
bel = _g.beta_g(exp_lindley)._named("bel")
beta_lindley = _g.beta_g(lindley)._named("beta_lindley")
tihl_lindley = _g.half_logistic(lindley)._named("tihl_lindley")
obu_lindley = _g.odd_burr(lindley)._named("obu_lindley")
ollpl = _g.odd_log_logistic(power_lindley)._named("ollpl")
oll_lindley = _g.odd_log_logistic(lindley)._named("oll_lindley")
kumpl = _g.kumaraswamy(power_lindley)._named("kumpl")
kum_lindley = _g.kumaraswamy(lindley)._named("kum_lindley")
egpl = _g.exponentiated_generalized(power_lindley)._named("egpl")
lindley_exponential = _g.lindley_g_reversed(exponential)._named("lindley_exponential")
lindley_poisson = _g.poisson_min(lindley)._named("lindley_poisson")
lindley_geometric = _g.geometric_min(lindley)._named("lindley_geometric")
exp_weibull = _g.exponentiated(weibull)._named("exp_weibull", "alpha beta lam")
gen_exponential = _g.exponentiated(exponential)._named("gen_exponential", "alpha lam")
beta_weibull = _g.beta_g(weibull)._named("beta_weibull")
beta_exponential = _g.beta_g(exponential)._named("beta_exponential")
mc_weibull = _g.mcdonald(weibull)._named("mc_weibull")
weibull_weibull = _g.odd_weibull(weibull)._named("weibull_weibull")
weibull_extension = _g.proportional_hazards(exp_power)._named("weibull_extension", b="theta")
gee = _g.exponentiated(nadarajah_haghighi)._named("gee", "alpha beta lam")
glfrg = _g.geometric_min(_g.exponentiated(linear_failure_rate))._named("glfrg", "alpha a b theta")
mc_lomax = _g.mcdonald(lomax)._named("mc_lomax")

# The rest of the continuous models in the R package LindleyR.
inverse_lindley = _g.inverse(lindley)._named("inverse_lindley")
inverse_power_lindley = _g.inverse(power_lindley)._named("inverse_power_lindley")
extended_power_lindley = _g.power(two_parameter_lindley)._named(
    "extended_power_lindley", "beta lam gamma"
)
extended_inverse_lindley = _g.inverse(extended_power_lindley)._named("extended_inverse_lindley")
transmuted_lindley = _g.transmuted(lindley)._named("transmuted_lindley")
mo_lindley = _g.marshall_olkin(lindley)._named("mo_lindley")

__all__ = [name for name, value in list(globals().items()) if isinstance(value, type(lindley))]
