//! Measures that a model's parameters give an infinite mean or variance.

use super::Reader;
use crate::{
    Error, ErrorKind, Statistic, Warning, WarningKind,
    formula::{Graph, Id, Node},
    measure::Measures,
    ops::{Binary, Unary},
    wording::quoted,
};

/// What goes wrong for a formula, and why.
pub(super) struct Tail(pub Fault, pub String);

/// The gravest is first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fault {
    InfiniteMean,
    InfiniteVariance,
    /// The variance, and perhaps the mean, may be infinite.
    MaybeInfinite,
    /// The variance is finite, but its tail is so nearly too heavy that no run can tell how large it is.
    BarelyFinite,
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
            Statistic::Quantile { .. } | Statistic::Tail { is_shortfall: false, .. } => &[],
            // What lies below it does not count in an expected shortfall.
            Statistic::Tail { .. } if measure.bounds().1.is_finite() => &[],
            Statistic::Tail { outputs, .. } => &outputs[..1],
            _ => measure.outputs(),
        };
        let Some((Tail(fault, why), is_unbounded)) = judge(outputs) else { continue };
        let name = quoted(measure.name());
        if fault == Fault::InfiniteMean {
            let message = format!("the mean of {name} is infinite: {why}");
            let help = "measure a probability or a quantile instead, or cap the formula with `min`";
            return Err(Error::new(ErrorKind::Unstable, message)
                .with_help(help)
                .at(&measure.place));
        }
        let state = match fault {
            Fault::MaybeInfinite => "may have",
            Fault::BarelyFinite => "has all but",
            _ => "has",
        };
        let advice = if is_unbounded { ". A probability or a quantile is safer" } else { "" };
        let message = format!(
            "the estimate of {name} {state} infinite variance, so its interval is not to be trusted: \
             {why}{advice}"
        );
        reader
            .record
            .warnings
            .push(Warning::new(WarningKind::HeavyTail, message).about(measure.name()));
    }
    Ok(())
}

/// Whether a formula grows at most like a polynomial in its inputs and in the exponentials that `allows` passes.
pub(super) fn is_tame(graph: &Graph, id: Id, allows: impl Fn(Id) -> bool) -> bool {
    graph.behind(&[id]).all(|(_, node)| match node {
        Node::Unary(Unary::Exp, a) => allows(a),
        Node::Binary(Binary::Divide, _, b) => graph.is_fixed(b),
        node => !matches!(node, Node::Binary(Binary::Power, ..) | Node::Unary(Unary::LogGamma, _)),
    })
}

/// Where every service time has every moment, so do the waits and any polynomial in them.
pub(super) fn note_services(reader: &mut Reader<'_>, mut tail_indices: impl Iterator<Item = f64>) {
    if tail_indices.all(f64::is_infinite) {
        reader.record.is_light = Some(Box::new(|graph, id| is_tame(graph, id, |_| false)));
    }
}
