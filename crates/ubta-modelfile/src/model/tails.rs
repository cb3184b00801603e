//! Measures that a model's parameters give an infinite mean or variance.

use super::Reader;
use crate::{
    Error, ErrorKind, Statistic, Warning, WarningKind, measure::Measures, wording::quoted,
};

/// What goes wrong for a formula, each with the reason.
pub(super) enum Tail {
    InfiniteMean(String),
    InfiniteVariance(String),
    /// The variance, and perhaps the mean, may be infinite.
    InDoubt(String),
}

/// Asks `judge` about each measure, by the greatest of its outputs' `degrees`: the powers that they grow like.
pub(super) fn check(
    reader: &mut Reader<'_>,
    measures: &Measures,
    degrees: &[f64],
    judge: impl Fn(f64) -> Option<Tail>,
) -> Result<(), Error> {
    for measure in &measures.list {
        let degree = match measure.statistic() {
            // A quantile is found from the means of indicators.
            Statistic::Quantile { .. } => 0.0,
            _ => measure.outputs().iter().map(|&output| degrees[output]).fold(0.0, f64::max),
        };
        let name = quoted(measure.name());
        let (state, why) = match judge(degree) {
            None => continue,
            Some(Tail::InfiniteMean(why)) => {
                return Err(Error::new(
                    ErrorKind::Unstable,
                    format!("the mean of {name} is infinite: {why}"),
                )
                .with_help(
                    "measure a probability or a quantile instead, or cap the formula with `min`",
                )
                .at(&measure.place));
            }
            Some(Tail::InfiniteVariance(why)) => ("has", why),
            Some(Tail::InDoubt(why)) => ("may have", why),
        };
        let advice = if degree > 0.0 { ". A probability or a quantile is safer" } else { "" };
        let message = format!(
            "the estimate of {name} {state} infinite variance, so its interval is not to be trusted: \
             {why}{advice}"
        );
        reader.record.warnings.push(Warning::new(WarningKind::HeavyTail, message));
    }
    Ok(())
}
