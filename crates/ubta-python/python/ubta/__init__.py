"""Monte Carlo estimates with no bias: steady-state means, SDE prices and posterior means.

>>> import ubta
>>> queue = ubta.Queue(arrivals=ubta.exponential(rate=0.5), service=ubta.exponential(mean=1))
>>> wait = queue.run({"mean_wait": "wait"})["mean_wait"]
>>> abs(wait.estimate - 1) < 4 * wait.std_error
True
"""

from . import _arrays, _indexing, _numpy  # noqa: F401  They register what symbols can do.
from ._answers import Answer, Difference, IntervalAnswer
from ._distributions import (
    bernoulli,
    beta,
    binomial,
    constant,
    data,
    discrete,
    erlang,
    exponential,
    gamma,
    geometric,
    hyperexponential,
    lognormal,
    lomax,
    mixture,
    negative_binomial,
    normal,
    pareto,
    poisson,
    t,
    triangular,
    uniform,
    weibull,
)
from ._errors import Error, EstimateWarning, InputError, NoEstimateError, TraceError
from ._fit import GarchFit, fit_garch
from ._functions import (
    at,
    atan,
    clip,
    cos,
    exp,
    expected_shortfall,
    interp,
    lgamma,
    log,
    log1p,
    log_pdf,
    log_sum_exp,
    logistic,
    maximum,
    mean,
    minimum,
    normal_cdf,
    path_max,
    path_min,
    pick,
    quantile,
    sd,
    sin,
    sqrt,
    sum,
    tanh,
    time_average,
    where,
)
from ._log import QueueFit, fit_queue
from ._model import Model, bias, load
from ._optimum import Optimum
from ._results import BiasProfile, Result
from ._schedule import Schedule
from ._symbol import Symbol
from ._tables import Chain, Garch, Gaussian, Network, Posterior, Queue, Sde
from ._text import Law
from ._ubta import __version__

GARCH = Garch
SDE = Sde

__all__ = [
    "GARCH",
    "SDE",
    "Answer",
    "BiasProfile",
    "Chain",
    "Difference",
    "Error",
    "EstimateWarning",
    "Garch",
    "GarchFit",
    "Gaussian",
    "InputError",
    "IntervalAnswer",
    "Law",
    "Model",
    "Network",
    "NoEstimateError",
    "Optimum",
    "Posterior",
    "Queue",
    "QueueFit",
    "Result",
    "Schedule",
    "Sde",
    "Symbol",
    "TraceError",
    "__version__",
    "at",
    "atan",
    "bernoulli",
    "beta",
    "bias",
    "binomial",
    "clip",
    "constant",
    "cos",
    "data",
    "discrete",
    "erlang",
    "exp",
    "expected_shortfall",
    "exponential",
    "fit_garch",
    "fit_queue",
    "gamma",
    "geometric",
    "hyperexponential",
    "interp",
    "lgamma",
    "load",
    "log",
    "log1p",
    "log_pdf",
    "log_sum_exp",
    "logistic",
    "lognormal",
    "lomax",
    "maximum",
    "mean",
    "minimum",
    "mixture",
    "negative_binomial",
    "normal",
    "normal_cdf",
    "pareto",
    "path_max",
    "path_min",
    "pick",
    "poisson",
    "quantile",
    "sd",
    "sin",
    "sqrt",
    "sum",
    "t",
    "tanh",
    "time_average",
    "triangular",
    "uniform",
    "weibull",
    "where",
]
