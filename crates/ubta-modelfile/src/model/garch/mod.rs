//! `[garch]`.

mod factor;

use std::sync::Arc;

use ubta_core::{Chain, Knowledge, Known};
use ubta_models::{Distribution, Error as ModelError, Garch};

use self::factor::Factor;
use super::chain::{Next, Noise, Recursion};
use super::tails::{self, Fault, Tail};
use super::{Draws, Kind, Parts, Reader, Simulated, StepsAhead, names};
use crate::{
    Error, ErrorKind,
    distribution::{DistributionSpec, Family},
    document::{Item, Value},
    formula::{Id, Lowering, Meaning, Scope, degrees_along},
    measure::Measures,
    syntax,
    wording::{count, figure},
};

pub(super) const KIND: Kind = Kind {
    name: "garch",
    keys: &["omega", "alpha", "beta", "gamma", "mu", "start", "innovations", names::HORIZON],
    usual: |_| vec![("mean_variance".into(), "variance".into())],
    read,
    simulates: None,
};

/// The variance follows omega + variance · (weight · u² + beta). The weight is alpha, plus gamma where u < 0.
#[derive(Clone, Copy)]
struct Parameters {
    mu: f64,
    omega: f64,
    alpha: f64,
    gamma: f64,
    beta: f64,
}

fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let table = reader.table;
    let omega = table.require("omega", "1.2e-6")?.number()?;
    let alpha = table.require("alpha", "0.05")?.number()?;
    let beta_item = table.require("beta", "0.92")?;
    let beta = beta_item.number()?;
    let [start, gamma, mu] =
        ["start", "gamma", "mu"].map(|key| table.get(key).map(Item::number).transpose());
    let (start, gamma, mu) = (start?, gamma?.unwrap_or(0.0), mu?.unwrap_or(0.0));
    let (parameters, horizon) =
        (Parameters { mu, omega, alpha, gamma, beta }, names::horizon(table, &Scope::new())?);
    let is_normal =
        |item: &&Item| matches!(&item.value, Value::Text(text) if text.trim() == "normal");
    let item = table.get("innovations").filter(|item| !is_normal(item));
    let spec = item.map(|item| innovations(reader, item)).transpose()?;
    let mut lowering = lowering(parameters, horizon);
    let measures = Measures::read(reader.measure, for_measures(&mut lowering, horizon))?;

    // One with no long-run mean has its other keys checked as if it had one.
    let mut garch = Garch::new(omega, alpha, beta);
    let has_mean = !matches!(garch, Err(ModelError::Persistent { .. }));
    if !has_mean {
        garch = Garch::new(omega, 0.0, 0.0);
    }
    if let Some(start) = start {
        garch = garch.and_then(|garch| garch.with_start(start));
    }
    if let Some(spec) = &spec {
        garch = garch.and_then(|garch| garch.with_innovations(spec.distribution.clone()));
    }
    let garch = garch.map_err(|cause| reader.refusal(cause, beta_item))?;
    if alpha + gamma < 0.0 {
        let message = format!(
            "gamma must be at least -alpha, which is {}, but it is {}",
            figure(-alpha),
            figure(gamma)
        );
        return Err(Error::invalid(message).at(&table.along(["gamma"]).place));
    }
    let factor = Factor::new(parameters, spec.as_ref());
    let start = match (start, factor.lacks_mean(), horizon) {
        (_, Some(why), None) if !factor.is_stationary() => {
            let message = format!("the variance grows without end: {why}");
            let help = "a `horizon` gives its distribution after so many steps from a `start`";
            return Err(Error::new(ErrorKind::Unstable, message)
                .with_help(help)
                .at(&beta_item.place));
        }
        (Some(start), ..) => start,
        (None, None, _) => omega / (1.0 - factor.persistence),
        (None, Some(_), None) => omega / (1.0 - beta),
        (None, Some(why), Some(_)) => {
            return Err(Error::invalid(format!(
                "there is no long-run variance to start from: {why}"
            ))
            .with_help("give the first step's variance as `start`")
            .at(&table.key_place));
        }
    };
    judge_tails(reader, &measures, &factor, horizon)?;

    let only_variance =
        measures.lowering.graph.inputs(&measures.outputs).iter().all(|&own| own == 0);
    if has_mean && gamma == 0.0 && horizon.is_none() && only_variance {
        let own = garch.clone();
        reader.record.fused =
            Some(Box::new(move |threshold| Box::new(own.clone().measure(threshold.test()))));
        return Ok((Simulated::Steps(Arc::new(garch.measure(|&variance| variance))), measures));
    }
    if let Some(steps) = horizon {
        let origin = if table.get("start").is_some() { "" } else { ", its long-run mean" };
        reader.note(format!(
            "From a variance of {}{origin}: `return` is the sum over {}, and `variance` is that of the next",
            figure(format!("{start:.3e}").parse().unwrap_or(start)),
            count(steps as usize, "step")
        ));
    }
    reader.record.horizon = horizon.map(StepsAhead);
    let chain = recursion(lowering, (start, horizon), spec, &measures)?;
    let known = Knowledge { extra_cost: chain.extra_cost(&measures), ..Knowledge::well_behaved() };
    Ok((Simulated::Steps(Arc::new(Known(chain, move || known.clone()))), measures))
}

/// The inputs are the variance, then with a horizon the sum of the returns so far, and then the innovation.
fn lowering(
    Parameters { mu, omega, alpha, gamma, beta }: Parameters,
    horizon: Option<u64>,
) -> Lowering<'static> {
    let constants =
        [("mu", mu), ("omega", omega), ("alpha", alpha), ("gamma", gamma), ("beta", beta)];
    let inputs = [("variance", 0), ("total", 1), ("u", 1 + usize::from(horizon.is_some()))];
    let scope = constants.map(|(name, own)| (name, Meaning::Constant(own))).into_iter();
    let scope = scope.chain(inputs.map(|(name, own)| (name, Meaning::Input(own))));
    Lowering::new(scope.map(|(name, own)| (name.to_owned(), own)).collect())
}

const RETURN: &str = "mu + sqrt(variance) * u";

fn node(lowering: &mut Lowering<'_>, formula: &str) -> Id {
    syntax::parse(formula).and_then(|expr| lowering.formula(&expr)).expect("the formula is our own")
}

fn for_measures(lowering: &mut Lowering<'_>, horizon: Option<u64>) -> Lowering<'static> {
    let mut own = lowering.fork();
    let returned = node(&mut own, horizon.map_or(RETURN, |_| "total"));
    own.scope = vec![
        ("variance".to_owned(), Meaning::Input(0)),
        ("return".to_owned(), Meaning::Node(returned)),
    ];
    own
}

fn recursion(
    mut lowering: Lowering<'_>,
    (start, horizon): (f64, Option<u64>),
    spec: Option<DistributionSpec>,
    measures: &Measures,
) -> Result<Recursion, Error> {
    let standardised = spec.map_or(Distribution::normal(0.0, 1.0), |own| {
        let scale = own.distribution.variance().sqrt().recip();
        let shift = -own.distribution.mean() * scale;
        own.distribution.affine(scale, shift)
    });
    let (mut noise, mut next, mut states) =
        (Noise::default(), Next::default(), (Vec::new(), Vec::new()));
    noise.add("u", [standardised?]);
    let all = [
        (
            "variance",
            start,
            "omega + variance * (if(u < 0, alpha + gamma, alpha) * u^2 + beta)".to_owned(),
        ),
        ("return", 0.0, format!("total + ({RETURN})")),
    ];
    for (name, start, formula) in all.into_iter().take(1 + usize::from(horizon.is_some())) {
        let id = node(&mut lowering, &formula);
        next.add(&lowering.graph, id);
        states.0.push(name.to_owned());
        states.1.push(start);
    }
    Ok(Recursion::new(states, noise, (lowering.graph, next), measures))
}

/// Judges each measure by the powers that it grows like: of the variance in the long run, and of one innovation.
fn judge_tails(
    reader: &mut Reader<'_>,
    measures: &Measures,
    factor: &Factor,
    horizon: Option<u64>,
) -> Result<(), Error> {
    let degrees = |input: &dyn Fn(f64, usize) -> f64| {
        let along = |sign: f64| {
            let signed = |x, own| input(x, own) * if own == 0 { 1.0 } else { sign };
            degrees_along(&measures.lowering.graph, &measures.outputs, signed)
        };
        Vec::from_iter(along(1.0).into_iter().zip(along(-1.0)).map(|(up, down)| up.max(down)))
    };
    let (of_variance, of_shock) = match horizon {
        None => (
            degrees(&|x, own| if own == 0 { x } else { 1.0 }),
            degrees(&|x, own| if own == 0 { 1.0 } else { x }),
        ),
        Some(_) => (
            Vec::new(),
            degrees(&|x, own| {
                if own == 0 && factor.has_shocks {
                    x * x
                } else if own == 0 {
                    1.0
                } else {
                    x
                }
            }),
        ),
    };
    tails::check_each(reader, measures, |outputs| {
        let degree = |all: &[f64]| {
            outputs.iter().filter_map(|&own| all.get(own).copied()).fold(0.0, f64::max)
        };
        let (variance, shock) = (degree(&of_variance), degree(&of_shock));
        let compounds = shock.is_infinite() && factor.has_shocks && horizon > Some(1);
        let compounding = compounds.then(|| {
            let why = "it outgrows every power of a return, whose variance earlier shocks multiply";
            Tail(Fault::MaybeInfinite, why.to_owned())
        });
        let all = [factor.judge(variance), factor.judge_shock(shock), compounding];
        Some((all.into_iter().flatten().min_by_key(|own| own.0)?, variance.max(shock) > 0.0))
    })
}

fn innovations(reader: &mut Reader<'_>, item: &Item) -> Result<DistributionSpec, Error> {
    let spec = reader.distribution(item, &Scope::new(), Draws::Independent)?;
    let (mean, variance) = (spec.distribution.mean(), spec.distribution.variance());
    match spec.family {
        Family::StudentT { df } if df <= 2.0 => {
            let message = format!("df must be above 2 for the innovations to have a variance, but it is {df}");
            return Err(Error::invalid(message).at(&item.place));
        }
        Family::StudentT { df } => reader.note(format!(
            "The t innovations are scaled to unit variance: each is multiplied by √(({df} − 2)/{df})"
        )),
        _ if (mean, variance) == (0.0, 1.0) => {}
        _ => reader.note(format!(
            "The innovations are shifted to mean 0 and scaled to unit variance, from mean {} and sd {}",
            figure(mean),
            figure(variance.sqrt())
        )),
    }
    Ok(spec)
}
