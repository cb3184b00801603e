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
    MaybeInfinite(String),
}

impl Tail {
    /// Orders verdicts, the gravest first.
    pub(super) fn mildness(&self) -> u8 {
        match self {
            Self::InfiniteMean(_) => 0,
            Self::InfiniteVariance(_) => 1,
            Self::MaybeInfinite(_) => 2,
        }
    }

    pub(super) fn reason(&mut self) -> &mut String {
        let (Self::InfiniteMean(why) | Self::InfiniteVariance(why) | Self::MaybeInfinite(why)) =
            self;
        why
    }
}

/// Asks `judge` about each measure, by the greatest of its outputs' `degrees`: the powers that they grow like.
pub(super) fn check(
    reader: &mut Reader<'_>,
    measures: &Measures,
    degrees: &[f64],
    judge: impl Fn(f64) -> Option<Tail>,
) -> Result<(), Error> {
    check_each(reader, measures, |outputs| {
        let degree = outputs.iter().map(|&output| degrees[output]).fold(0.0, f64::max);
        judge(degree).map(|tail| (tail, degree > 0.0))
    })
}

/// Asks `judge` about each measure, by the outputs whose size counts. It also says whether the measure is unbounded.
pub(super) fn check_each(
    reader: &mut Reader<'_>,
    measures: &Measures,
    judge: impl Fn(&[usize]) -> Option<(Tail, bool)>,
) -> Result<(), Error> {
    for measure in &measures.list {
        let outputs = match measure.statistic() {
            // A quantile is found from the means of indicators.
            Statistic::Quantile { .. } => &[],
            _ => measure.outputs(),
        };
        let Some((tail, is_unbounded)) = judge(outputs) else { continue };
        let name = quoted(measure.name());
        let (state, why) = match tail {
            Tail::InfiniteMean(why) => {
                return Err(Error::new(
                    ErrorKind::Unstable,
                    format!("the mean of {name} is infinite: {why}"),
                )
                .with_help(
                    "measure a probability or a quantile instead, or cap the formula with `min`",
                )
                .at(&measure.place));
            }
            Tail::InfiniteVariance(why) => ("has", why),
            Tail::MaybeInfinite(why) => ("may have", why),
        };
        let advice = if is_unbounded { ". A probability or a quantile is safer" } else { "" };
        let message = format!(
            "the estimate of {name} {state} infinite variance, so its interval is not to be trusted: \
             {why}{advice}"
        );
        reader.record.warnings.push(Warning::new(WarningKind::HeavyTail, message));
    }
    Ok(())
}
