//! `[garch]`.

use std::sync::Arc;

use ubta_core::{Chain, Stream};
use ubta_models::Garch;

use super::{
    Kind, Parts, Reader, Simulated,
    tails::{self, Fault, Tail},
};
use crate::{
    Error,
    distribution::{DistributionSpec, Family},
    document::{Item, Value},
    formula::{Meaning, Scope, degrees_along},
    wording::figure,
};

/// Up to this tail index, a measure's variance is too nearly infinite for an interval.
const BARELY_FINITE: f64 = 2.25;

pub(super) const KIND: Kind = Kind {
    name: "garch",
    keys: &["omega", "alpha", "beta", "start", "innovations"],
    usual: |_| vec![("mean_variance".into(), "variance".into())],
    read,
    simulates: None,
};

fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let table = reader.table;
    let omega = table.require("omega", "1.2e-6")?.number()?;
    let alpha = table.require("alpha", "0.05")?.number()?;
    let beta_item = table.require("beta", "0.92")?;
    let beta = beta_item.number()?;
    let start = table.get("start").map(Item::number).transpose()?;
    let is_normal =
        |item: &&Item| matches!(&item.value, Value::Text(text) if text.trim() == "normal");
    let item = table.get("innovations").filter(|item| !is_normal(item));
    let spec = item.map(|item| innovations(reader, item)).transpose()?;
    let measures = reader.measures(vec![("variance".to_owned(), Meaning::Input(0))])?;

    let mut garch = Garch::new(omega, alpha, beta);
    if let Some(start) = start {
        garch = garch.and_then(|garch| garch.with_start(start));
    }
    if let Some(spec) = &spec {
        garch = garch.and_then(|garch| garch.with_innovations(spec.distribution.clone()));
    }
    let garch = garch.map_err(|cause| reader.refusal(cause, beta_item))?;
    let factor = Factor::new(alpha, beta, spec.as_ref());
    let degrees = degrees_along(&measures.lowering.graph, &measures.outputs, |x, _| x);
    tails::check(reader, &measures, &degrees, |degree| factor.judge(degree))?;
    let own = garch.clone();
    reader.record.fused =
        Some(Box::new(move |threshold| Box::new(own.clone().measure(threshold.test()))));
    Ok((Simulated::Steps(Arc::new(garch.measure(|&variance| variance))), measures))
}

fn innovations(reader: &mut Reader<'_>, item: &Item) -> Result<DistributionSpec, Error> {
    let spec = reader.distribution(item, &Scope::new(), super::Draws::Independent)?;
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

/// The distribution of A = αU² + β, which multiplies the variance at each step. The long-run variance has a
/// moment of order p exactly when E A^p < 1 (Kesten 1973).
struct Factor {
    /// The logarithms of values of A and of their weights.
    points: Vec<(f64, f64)>,
    /// The order from which A's own moments are infinite.
    tail_index: f64,
}

impl Factor {
    fn new(alpha: f64, beta: f64, spec: Option<&DistributionSpec>) -> Self {
        let point = |u: f64, log_weight| (libm::log(alpha * u * u + beta), log_weight);
        // The trapezoid rule in t, where u = sinh t, converges geometrically and reaches far tails.
        let symmetric = |log_density: &dyn Fn(f64) -> f64, scale: f64| {
            let node = |i| {
                let t = (f64::from(i) + 0.5) / 32.0;
                point(scale * libm::sinh(t), log_density(libm::sinh(t)) + libm::log(libm::cosh(t)))
            };
            (0..32 * 300).map(node).collect()
        };
        let sampled = |spec: &DistributionSpec, values: &[f64]| {
            let (mean, sd) = (spec.distribution.mean(), spec.distribution.variance().sqrt());
            values.iter().map(|value| point((value - mean) / sd, 0.0)).collect()
        };
        let points = match spec.map(|spec| (spec, &spec.family)) {
            None | Some((_, Family::Normal)) => symmetric(&|u| -u * u / 2.0, 1.0),
            Some((_, &Family::StudentT { df })) => {
                symmetric(&|u| -(df + 1.0) / 2.0 * libm::log1p(u * u / df), (1.0 - 2.0 / df).sqrt())
            }
            Some((spec, Family::Data(sample))) => sampled(spec, sample.observations.values()),
            // Other distributions are rare here, and a fixed sample of one is close enough to warn by.
            Some((spec, Family::Poisson | Family::Other)) => {
                let mut values = vec![0.0; 1 << 17];
                spec.distribution.fill(&mut Stream::new(1), &mut values);
                sampled(spec, &values)
            }
        };
        let tail_index = spec.filter(|_| alpha > 0.0).map(|spec| spec.distribution.tail_index());
        Self { points, tail_index: tail_index.unwrap_or(f64::INFINITY) / 2.0 }
    }

    /// E A^p.
    fn moment(&self, p: f64) -> f64 {
        if p.is_infinite() {
            return if self.points.iter().all(|&(log, _)| log < 0.0) { 0.0 } else { p };
        }
        if p >= self.tail_index {
            return f64::INFINITY;
        }
        let terms = self.points.iter().map(|&(log, log_weight)| libm::exp(p * log + log_weight));
        terms.sum::<f64>() / self.points.iter().map(|point| libm::exp(point.1)).sum::<f64>()
    }

    fn judge(&self, degree: f64) -> Option<Tail> {
        // α + β < 1 gives every moment up to the first.
        let lacks = |p: f64| {
            let moment = if p > 1.0 { self.moment(p) } else { 0.0 };
            (moment >= 1.0).then(|| match p {
                f64::INFINITY => "it outgrows every power of the variance, whose tail is a power".to_owned(),
                _ => format!(
                    "returns have no moment of order {}, since E(alpha·u² + beta)^{p} is {} and not below 1",
                    2.0 * p,
                    figure(moment)
                ),
            })
        };
        let verdict = |fault, p| Some(Tail(fault, lacks(p)?));
        verdict(Fault::InfiniteMean, degree)
            .or_else(|| verdict(Fault::InfiniteVariance, 2.0 * degree))
            .or_else(|| verdict(Fault::BarelyFinite, BARELY_FINITE * degree))
    }
}
