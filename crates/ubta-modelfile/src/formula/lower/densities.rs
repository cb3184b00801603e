//! `log_pdf(x, distribution)`, whose parameters are formulas. For a count, it is the logarithm of the probability.

use super::laws::COMPOUND;
use super::{Id, Lowering, Meaning, Scope};
use crate::{
    Error,
    formula::{Node, position_or_push},
    ops::Unary,
    syntax::{Expr, Form, parse},
    wording::{quoted, suggest},
};

/// Each distribution's name and parameters, and its log-density at `x`. Another form of it may stand in for that.
const DENSITIES: [(&str, &[&str], &str); 30] = [
    ("constant", &["value"], "if(x == value, 0, log(0))"),
    ("normal", &["mean", "sd"], "-0.5 * ((x - mean) / sd)^2 - (log(sd) + 0.5 * log(2 * pi))"),
    (
        "normal",
        &["mean", "sd", "min"],
        "if(x >= min, log_pdf(x, normal(mean=mean, sd=sd)) - log(normal_cdf((mean - min) / sd)), log(0))",
    ),
    ("normal", &["mean", "sd", "max"], "log_pdf(-x, normal(mean=-mean, sd=sd, min=-max))"),
    (
        "normal",
        &["mean", "sd", "min", "max"],
        "if(x >= min and x <= max, log_pdf(x, normal(mean=mean, sd=sd)) - log(if(min > mean, \
         normal_cdf((mean - min) / sd) - normal_cdf((mean - max) / sd), \
         normal_cdf((max - mean) / sd) - normal_cdf((min - mean) / sd))), log(0))",
    ),
    ("uniform", &["min", "max"], "if(x >= min and x <= max, 0, log(0)) - log(max - min)"),
    (
        "triangular",
        &["min", "mode", "max"],
        "if(x >= min and x <= max, log(if(x == mode, 1, if(x < mode, (x - min) / (mode - min), \
         (max - x) / (max - mode)))), log(0)) + log(2 / (max - min))",
    ),
    ("exponential", &["rate"], "if(x >= 0, log(rate) - rate * x, log(0))"),
    ("exponential", &["mean"], "log_pdf(x, exponential(rate=1 / mean))"),
    (
        "gamma",
        &["shape", "rate"],
        "if(x >= 0, if(shape == 1, 0, (shape - 1) * log(x)) - rate * x + shape * log(rate) \
         - if(shape > 0, lgamma(shape), log(-1)), log(0))",
    ),
    ("gamma", &["shape", "scale"], "log_pdf(x, gamma(shape=shape, rate=1 / scale))"),
    ("gamma", &["mean", "sd"], "log_pdf(x, gamma(shape=(mean / sd)^2, rate=mean / sd^2))"),
    ("erlang", &["shape", "rate"], "log_pdf(x, gamma(shape=shape, rate=rate))"),
    ("erlang", &["shape", "mean"], "log_pdf(x, gamma(shape=shape, rate=shape / mean))"),
    (
        "lognormal",
        &["meanlog", "sdlog"],
        "if(x > 0, log_pdf(log(x), normal(mean=meanlog, sd=sdlog)) - log(x), log(0))",
    ),
    (
        "lognormal",
        &["mean", "sd"],
        "log_pdf(x, lognormal(meanlog=log(mean) - log1p((sd / mean)^2) / 2, sdlog=sqrt(log1p((sd / mean)^2))))",
    ),
    (
        "weibull",
        &["shape", "scale"],
        "if(x >= 0, log(shape) - log(scale) + if(shape == 1, 0, (shape - 1) * log(x / scale)) \
         - (x / scale)^shape, log(0))",
    ),
    (
        "lomax",
        &["shape", "scale"],
        "if(x >= 0, log(shape) - log(scale) - (shape + 1) * log1p(x / scale), log(0))",
    ),
    ("pareto", &["shape", "scale"], "log_pdf(x - scale, lomax(shape=shape, scale=scale))"),
    (
        "t",
        &["df"],
        "lgamma((df + 1) / 2) - lgamma(df / 2) - log(df * pi) / 2 - (df + 1) / 2 * log1p(x^2 / df)",
    ),
    (
        "beta",
        &["a", "b"],
        "if(x >= 0 and x <= 1, if(a == 1, 0, (a - 1) * log(x)) + if(b == 1, 0, (b - 1) * log1p(-x)) \
         + if(a > 0 and b > 0, lgamma(a + b) - lgamma(a) - lgamma(b), log(-1)), log(0))",
    ),
    ("beta", &["alpha", "beta"], "log_pdf(x, beta(a=alpha, b=beta))"),
    (
        "beta",
        &["mean", "sd"],
        "log_pdf(x, beta(a=mean * (mean * (1 - mean) / sd^2 - 1), b=(1 - mean) * (mean * (1 - mean) / sd^2 - 1)))",
    ),
    (
        "poisson",
        &["mean"],
        "if(x >= 0 and x == floor(x), if(x == 0 and mean >= 0, 0, x * log(mean)) - mean - lgamma(x + 1), log(0))",
    ),
    (
        "bernoulli",
        &["p"],
        "if(p >= 0 and p <= 1, if(x == 1, log(p), if(x == 0, log1p(-p), log(0))), log(-1))",
    ),
    (
        "binomial",
        &["n", "p"],
        "if(x >= 0 and x <= n and x == floor(x), lgamma(n + 1) - lgamma(x + 1) - lgamma(n - x + 1) \
         + if(x == 0 and p >= 0, 0, x * log(p)) + if(x == n and p <= 1, 0, (n - x) * log1p(-p)), log(0))",
    ),
    (
        "negative_binomial",
        &["n", "p"],
        "if(x >= 0 and x == floor(x), if(n > 0, lgamma(x + n) - lgamma(n), log(-1)) - lgamma(x + 1) + n * log(p) \
         + if(x == 0 and p <= 1, 0, x * log1p(-p)), log(0))",
    ),
    (
        "negative_binomial",
        &["mean", "sd"],
        "log_pdf(x, negative_binomial(n=mean^2 / (sd^2 - mean), p=mean / sd^2))",
    ),
    ("geometric", &["p"], "log_pdf(x, negative_binomial(n=1, p=p))"),
    ("geometric", &["mean"], "log_pdf(x, geometric(p=1 / (1 + mean)))"),
];

/// Where `p` is `logistic(z)`, these have no logarithm of a probability that was rounded to 0 or 1.
const OF_LOG_ODDS: [(&str, &str); 2] = [
    ("bernoulli", "if(x == 0 or x == 1, x * z - log1p(exp(z)), log(0))"),
    (
        "binomial",
        "if(x >= 0 and x <= n and x == floor(x), lgamma(n + 1) - lgamma(x + 1) - lgamma(n - x + 1) \
         + x * z - n * log1p(exp(z)), log(0))",
    ),
];

impl Lowering<'_> {
    /// The names of the distributions that have a log-density.
    pub(super) fn laws() -> Vec<&'static str> {
        let (mut known, all) = (Vec::new(), DENSITIES.iter().map(|own| own.0));
        all.chain(COMPOUND.map(|own| own.0)).for_each(|own| _ = position_or_push(&mut known, own));
        known
    }

    pub(super) fn log_pdf(&mut self, x: &Expr, law: &Expr) -> Result<Id, Error> {
        let x = self.lower(x)?;
        self.density_at(x, law)
    }

    pub(super) fn density_at(&mut self, x: Id, law: &Expr) -> Result<Id, Error> {
        let Form::Call(name, arguments) = &law.form else { return self.of_affine(x, law) };
        let family = name.text.to_ascii_lowercase();
        if let Some(&compound) = COMPOUND.iter().find(|own| own.0 == family) {
            return self.of_compound(x, law, compound);
        }
        let forms = Vec::from_iter(DENSITIES.iter().filter(|own| own.0 == family));
        if forms.is_empty() {
            let help = match &*family {
                "cauchy" => "write `centre + scale * t(df=1)`".to_owned(),
                "data" => "resampled data have no density. For their values, write `discrete(values=…, probs=…)`".to_owned(),
                _ => suggest(&family, "it takes", Self::laws()),
            };
            let message = format!("`log_pdf` does not take {}", quoted(&name.text));
            return Err(Error::invalid(message).with_help(help).spanning(&name.span));
        }
        let given =
            arguments.iter().filter_map(|own| Some(own.name.as_ref()?.text.to_ascii_lowercase()));
        let given = Vec::from_iter(given);
        let fits = |names: &[&str]| {
            [given.len(), arguments.len()] == [names.len(); 2]
                && names.iter().all(|name| given.iter().any(|own| own == name))
        };
        let Some(&&(.., mut density)) = forms.iter().find(|own| fits(own.1)) else {
            let usage = forms.iter().map(|own| format!("`{family}({}=…)`", own.1.join("=…, ")));
            return Err(Error::invalid(format!("these are not the parameters of `{family}`"))
                .with_help(format!("write {}", Vec::from_iter(usage).join(" or ")))
                .spanning(&law.span));
        };
        let mut scope = vec![("x".to_owned(), Meaning::Node(x))];
        for (name, argument) in given.into_iter().zip(arguments) {
            let id = self.lower(&argument.value)?;
            if let ("p", Node::Unary(Unary::Logistic, z)) = (&*name, self.graph.nodes[id])
                && let Some(own) = OF_LOG_ODDS.iter().find(|own| own.0 == family)
            {
                scope.push(("z".to_owned(), Meaning::Node(z)));
                density = own.1;
            }
            scope.push((name, Meaning::Node(id)));
        }
        self.of_formula(density, scope)
    }

    /// One of our own formulas, in which only these names are known.
    pub(super) fn of_formula(&mut self, density: &str, scope: Scope) -> Result<Id, Error> {
        // The density's own parts are nowhere in the user's text, so no message may point at them.
        let (outer, sites) = (std::mem::replace(&mut self.scope, scope), self.sites.len());
        let id = parse(density).and_then(|expr| self.lower(&expr)).map_err(|mut error| {
            error.take_span();
            error
        });
        self.scope = outer;
        self.sites.truncate(sites);
        id
    }
}
