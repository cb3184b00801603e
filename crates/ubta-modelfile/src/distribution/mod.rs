//! Distributions as a model file writes them.

mod affine;
mod arguments;
mod column;
mod condition;
mod files;
mod rare;
mod resample;
mod sample;

use std::sync::Arc;

use affine::Affine;
pub(crate) use affine::laws;
use arguments::{Arguments, Signature};
pub(crate) use column::Column;
pub use condition::parse as parse_condition;
pub(crate) use files::Files;
pub use files::StandIn;
pub(crate) use rare::RarePart;
pub(crate) use sample::Sample;
pub use sample::Scheme;
use ubta_models::Distribution;

use crate::{
    Error,
    formula::{Lowering, Scope, Shape},
    syntax::{Argument, Expr, Form},
    wording::{figure, quoted, suggest},
};

/// A distribution, and what else is known of it.
pub(crate) struct DistributionSpec {
    pub distribution: Distribution,
    pub family: Family,
    pub rare_part: Option<RarePart>,
    /// All the observations that it resamples.
    pub samples: Vec<Arc<Sample>>,
}

pub(crate) enum Family {
    Normal,
    Poisson,
    StudentT { df: f64 },
    Data(Arc<Sample>),
    Other,
}

const fn signature(name: &'static str, forms: &'static [&'static [&'static str]]) -> Signature {
    Signature { name, forms, optional: &[] }
}

const SIGNATURES: [Signature; 22] = [
    signature("constant", &[&["value"]]),
    signature("uniform", &[&["min", "max"]]),
    signature("exponential", &[&["rate"], &["mean"]]),
    signature("erlang", &[&["shape", "rate"], &["shape", "mean"]]),
    signature("gamma", &[&["shape", "scale"], &["shape", "rate"], &["mean", "sd"]]),
    signature("lognormal", &[&["mean", "sd"], &["meanlog", "sdlog"]]),
    signature("weibull", &[&["shape", "scale"]]),
    signature("triangular", &[&["min", "mode", "max"]]),
    signature("hyperexponential", &[&["probs", "rates"]]),
    signature("pareto", &[&["shape", "scale"]]),
    signature("lomax", &[&["shape", "scale"]]),
    Signature { name: "normal", forms: &[&["mean", "sd"]], optional: &["min", "max"] },
    signature("t", &[&["df"]]),
    signature("poisson", &[&["mean"]]),
    signature("bernoulli", &[&["p"]]),
    signature("binomial", &[&["n", "p"]]),
    signature("geometric", &[&["p"], &["mean"]]),
    signature("negative_binomial", &[&["n", "p"], &["mean", "sd"]]),
    signature("beta", &[&["a", "b"], &["alpha", "beta"], &["mean", "sd"]]),
    signature("discrete", &[&["values", "probs"]]),
    signature("mixture", &[&["probs", "laws"]]),
    resample::SIGNATURE,
];

fn signature_of(name: &str) -> Option<&'static Signature> {
    const { &SIGNATURES }.iter().find(|known| known.name.eq_ignore_ascii_case(name))
}

/// Reads a distribution, whose parameters may use the `constants`.
pub(crate) fn read(
    expr: &Expr,
    constants: &Scope,
    files: &Files,
) -> Result<DistributionSpec, Error> {
    read_entry(expr, constants, files, None)
}

/// Reads noise that may be a vector of independent draws: by a `size`, or by a vector for a parameter that is a number.
/// There is one distribution if all entries have the same, and else one for each.
pub(crate) fn read_noise(
    expr: &Expr,
    constants: &Scope,
    files: &Files,
) -> Result<(Shape, Vec<DistributionSpec>), Error> {
    const LISTS: [&str; 4] = ["probs", "rates", "values", "laws"];
    let (law, lowering) = (Affine::of(expr, constants)?.law, Lowering::new(constants.clone()));
    let arguments = if let Form::Call(_, all) = &law.form { &all[..] } else { &[] };
    let is_number = |own: &&Argument| {
        law.arguments_of(resample::SIGNATURE.name).is_none()
            && !LISTS.iter().any(|list| own.is(list))
    };
    let own = lowering.common(arguments.iter().filter(is_number).map(|own| &own.value))?;
    let size = arguments.iter().rfind(|own| own.is(SIZE)).map(|own| &own.value);
    let shape =
        size.map_or(own.within_limits(), |size| lowering.length(size).map(Shape::Vector))?;
    if matches!(own, Shape::Matrix(..)) || own != Shape::One && own != shape {
        let wanted = size.map_or("noise is a number or a vector".to_owned(), |_| {
            format!("`size` is {}", shape.len())
        });
        return Err(
            Error::invalid(format!("a parameter here is {own}, but {wanted}")).spanning(&law.span)
        );
    }
    let each = (0..own.len()).map(|entry| read_entry(expr, constants, files, Some(entry)));
    Ok((shape, each.collect::<Result<_, _>>()?))
}

const SIZE: &str = "size";

/// With an `entry`, that one of a vector of noise.
fn read_entry(
    expr: &Expr,
    constants: &Scope,
    files: &Files,
    entry: Option<usize>,
) -> Result<DistributionSpec, Error> {
    let affine = Affine::of(expr, constants)?;
    let spec = read_call(affine.law, constants, files, entry)?;
    if affine.is_plain() {
        return Ok(spec);
    }
    let distribution = spec.distribution.affine(affine.scale, affine.shift)?;
    Ok(DistributionSpec { distribution, family: Family::Other, ..spec })
}

fn read_call(
    expr: &Expr,
    constants: &Scope,
    files: &Files,
    entry: Option<usize>,
) -> Result<DistributionSpec, Error> {
    let (name, span, arguments) = match &expr.form {
        Form::Call(name, arguments) => (&name.text, &name.span, &arguments[..]),
        Form::Name(name) => (name, &expr.span, &[][..]),
        Form::Number(x) => {
            let x = figure(*x);
            return Err(Error::invalid(format!("expected a distribution, found the number {x}"))
                .with_help(format!("write \"exponential(mean={x})\" or \"constant(value={x})\"")));
        }
        _ => {
            return Err(Error::invalid("expected a distribution").with_help(
                "write, say, \"exponential(mean=60 * 3)\" or \"4 + exponential(mean=8)\"",
            ));
        }
    };
    let Some(signature) = signature_of(name) else {
        let alias = match name.to_ascii_lowercase().as_str() {
            "gaussian" | "gauss" | "n" => "normal",
            "student" | "student_t" | "studentt" => "t",
            "negbin" | "nbinom" | "negativebinomial" => "negative_binomial",
            "deterministic" | "fixed" => "constant",
            "truncnorm" | "truncated_normal" => "normal",
            "empirical" | "csv" | "resample" => "data",
            _ => name,
        };
        let names = SIGNATURES.iter().map(|known| known.name);
        return Err(Error::invalid(format!("unknown distribution {}", quoted(name)))
            .with_help(suggest(alias, "the distributions are", names))
            .spanning(span));
    };
    if let Some(size) = arguments.iter().find(|own| own.is(SIZE)).filter(|_| entry.is_none()) {
        return Err(Error::invalid("only the noise of a [chain] has a `size`")
            .with_help("in a mixture, give it to the whole")
            .spanning(&size.span));
    }
    let mut lowering = Lowering::new(constants.clone());
    lowering.select(entry);
    let others = arguments.iter().filter(|own| !own.is(SIZE));
    let mut arguments = Arguments::check(signature, others, lowering)?;
    if signature.name == "data" {
        let sample = resample::sample(&mut arguments, files)?;
        let (distribution, samples) = (sample.distribution.clone(), vec![Arc::clone(&sample)]);
        return Ok(DistributionSpec {
            distribution,
            family: Family::Data(sample),
            rare_part: None,
            samples,
        });
    }
    let parts = match arguments.get("laws").map(|own| &own.value.form) {
        Some(Form::List(laws)) => laws
            .iter()
            .map(|law| read(law, constants, files).map_err(|own| own.spanning(&law.span)))
            .collect::<Result<_, _>>()?,
        Some(_) => {
            let message = "laws must be a list, such as [constant(value=0), exponential(mean=9)]";
            return Err(arguments.refuse("laws", message.to_owned()));
        }
        None => Vec::new(),
    };
    if parts.iter().any(|part| part.distribution.memory().is_some()) {
        let message = "a mixture draws its parts independently, so they cannot have a `block`";
        return Err(arguments.refuse("laws", message.to_owned()));
    }
    let distribution = build(signature.name, &mut arguments, &parts)?.map_err(|cause| {
        let error = Error::invalid(format!("in `{}`, {cause}", signature.name));
        match cause {
            ubta_models::Error::Parameter { name, .. } => {
                error.spanning(arguments.get(name).map_or(&expr.span, |own| &own.span))
            }
            _ => error,
        }
    })?;
    let family = match signature.name {
        "normal" if !arguments.has("min") && !arguments.has("max") => Family::Normal,
        "poisson" => Family::Poisson,
        "t" => Family::StudentT { df: arguments.number("df")? },
        _ => Family::Other,
    };
    let rare_part = RarePart::of(signature.name, &mut arguments, &parts)?;
    let samples = parts.into_iter().flat_map(|part| part.samples).collect();
    Ok(DistributionSpec { distribution, family, rare_part, samples })
}

/// The outer error is a fault in the text, and the inner one a parameter out of range. `parts` are a mixture's.
fn build(
    name: &str,
    a: &mut Arguments<'_>,
    parts: &[DistributionSpec],
) -> Result<ubta_models::Result<Distribution>, Error> {
    use Distribution as D;
    Ok(match name {
        "constant" => D::constant(a.number("value")?),
        "uniform" => D::uniform(a.number("min")?, a.number("max")?),
        "exponential" if a.has("rate") => D::exponential(a.number("rate")?),
        "exponential" => D::exponential(1.0 / a.positive("mean")?),
        "erlang" => {
            let shape = a.positive("shape")?;
            if shape.fract() != 0.0 || shape > f64::from(u32::MAX) {
                let message = format!("shape must be a whole number of phases, but it is {shape}");
                return Err(a.refuse("shape", message).with_help("`gamma` takes any shape"));
            }
            let rate =
                if a.has("rate") { a.number("rate")? } else { shape / a.positive("mean")? };
            D::erlang(shape as u32, rate)
        }
        "gamma" if a.has("scale") => D::gamma(a.number("shape")?, a.number("scale")?),
        "gamma" if a.has("rate") => D::gamma(a.number("shape")?, 1.0 / a.positive("rate")?),
        "gamma" => {
            let (mean, sd) = (a.positive("mean")?, a.positive("sd")?);
            D::gamma((mean / sd) * (mean / sd), sd * (sd / mean))
        }
        "lognormal" if a.has("mean") => {
            D::lognormal_with_moments(a.number("mean")?, a.number("sd")?)
        }
        "lognormal" => D::lognormal(a.number("meanlog")?, a.number("sdlog")?),
        "weibull" => D::weibull(a.number("shape")?, a.number("scale")?),
        "triangular" => D::triangular(a.number("min")?, a.number("mode")?, a.number("max")?),
        "hyperexponential" => D::hyperexponential(&a.numbers("probs")?, &a.numbers("rates")?),
        "pareto" => D::pareto(a.number("shape")?, a.number("scale")?),
        "lomax" => D::lomax(a.number("shape")?, a.number("scale")?),
        "normal" if a.has("min") || a.has("max") => {
            let min = if a.has("min") { a.number("min")? } else { f64::NEG_INFINITY };
            let max = if a.has("max") { a.number("max")? } else { f64::INFINITY };
            D::truncated_normal(a.number("mean")?, a.number("sd")?, min, max)
        }
        "mixture" => {
            let laws = Vec::from_iter(parts.iter().map(|part| part.distribution.clone()));
            D::mixture(&a.numbers("probs")?, &laws)
        }
        "normal" => D::normal(a.number("mean")?, a.number("sd")?),
        "t" => D::student_t(a.number("df")?),
        "poisson" => D::poisson(a.number("mean")?),
        "bernoulli" => D::bernoulli(a.number("p")?),
        "binomial" => {
            let n = a.number("n")?;
            if n.fract() != 0.0 || !(0.0..=f64::from(u32::MAX)).contains(&n) {
                let n = figure(n);
                let message =
                    format!("n must be a whole number of trials, below 2^32, but it is {n}");
                return Err(a.refuse("n", message));
            }
            D::binomial(n as u32, a.number("p")?)
        }
        "geometric" if a.has("p") => D::geometric(a.number("p")?),
        "geometric" => D::geometric(1.0 / (1.0 + a.positive("mean")?)),
        "negative_binomial" if a.has("n") => D::negative_binomial(a.number("n")?, a.number("p")?),
        "negative_binomial" => {
            let (mean, sd) = (a.positive("mean")?, a.positive("sd")?);
            let p = mean / (sd * sd);
            if p >= 1.0 {
                let message =
                    format!("sd must be above the root of the mean, {}", figure(mean.sqrt()));
                return Err(a
                    .refuse("sd", message)
                    .with_help("`poisson` and `binomial` vary less"));
            }
            D::negative_binomial(mean * p / (1.0 - p), p)
        }
        "beta" if a.has("a") => D::beta(a.number("a")?, a.number("b")?),
        "beta" if a.has("alpha") => D::beta(a.positive("alpha")?, a.positive("beta")?),
        "beta" => {
            let (mean, sd) = (a.positive("mean")?, a.positive("sd")?);
            let total = mean * (1.0 - mean) / (sd * sd) - 1.0;
            if total <= 0.0 {
                let message =
                    "the mean must be below 1, and sd below the root of mean · (1 − mean)";
                return Err(a.refuse(if mean < 1.0 { "sd" } else { "mean" }, message.to_owned()));
            }
            D::beta(mean * total, (1.0 - mean) * total)
        }
        "discrete" => D::discrete(&a.numbers("values")?, &a.numbers("probs")?),
        _ => unreachable!("`{name}` has a signature"),
    })
}
