//! How much of an event comes by single draws that are too rare for any walker to make.
//!
//! No run can show that, so it is judged from the noise's own distribution. A draw that takes the score some share of its way
//! to the event is taken to multiply the event's chance by that power of one over the chance. Weighted so, the distribution is
//! that of the draws on the way to the event.

use super::climb::Route;
use super::survey::Survey;
use crate::model::RegressorLayout;
use crate::splitting::ensemble::{Ladder, Signal};
use crate::splitting::ways::Probed;

/// That share counts so many times, since draws that a run makes only once or twice mislead its interval too.
const CAUTION: f64 = 2.0;

/// How far a score would rise, at the rate of its lower edges, before it was as rare as the event. The event may have a lower
/// score, where that tells only a part of what leads to it. A formula's own margin tells all, and gets 0.
fn reach(route: &Route) -> f64 {
    let Ladder { score, edges } = &route.ladder;
    let (middle, is_margin) = (edges.len() / 2, matches!(score[..], [(Signal::Column(_), _)]));
    if is_margin || middle == 0 {
        return 0.0;
    }
    let gap = (edges[middle] - edges[0]) / middle as f64;
    -gap * libm::log(route.chance) / libm::log(route.ratio)
}

/// The draws that lead up one route.
#[derive(Clone, Default)]
pub(super) struct Shocks {
    /// For each noise variable that moves the score: from the largest draw down, each one's chance, and the share of the event
    /// that has such a draw on its way.
    variables: Vec<Vec<(f64, f64)>>,
}

impl Shocks {
    pub(super) fn new(probed: &Probed, survey: &Survey, route: &Route) -> Self {
        let layout = RegressorLayout::of(&probed.process);
        let Some(source) =
            layout.sources.first().filter(|_| !probed.process.knowledge().absorbs_shocks)
        else {
            return Self::default();
        };
        let parts = || {
            route
                .ladder
                .score
                .iter()
                .filter_map(|&(signal, weight)| Some((survey.seen(signal)?, weight)))
        };
        let height = route.height - parts().map(|(own, weight)| weight * own.mean).sum::<f64>();
        let distance = height.max(reach(route));
        let variable = |noise: usize| {
            let slope = |side: usize| {
                parts()
                    .filter_map(|(own, weight)| Some(weight * own.slopes.get(noise)?[side]))
                    .sum::<f64>()
            };
            let (slopes, atoms) = ([0, 1].map(slope), source.noise[noise].atoms());
            let mean: f64 = atoms.iter().map(|(value, chance)| value * chance).sum();
            let way =
                |value: f64| (value - mean).abs() * slopes[usize::from(value > mean)] / distance;
            let mut draws =
                Vec::from_iter(atoms.iter().map(|&(value, chance)| (way(value), chance)));
            draws.sort_by(|a, b| b.0.total_cmp(&a.0));
            let weighted =
                |&(way, chance): &(f64, f64)| chance * libm::pow(route.chance, -way.min(1.0));
            let each = CAUTION * route.age.max(1.0) / draws.iter().map(weighted).sum::<f64>();
            let rises = distance > 0.0 && draws.first().is_some_and(|own| own.0 > 0.0);
            rises.then(|| draws.iter().map(|own| (own.1, each * weighted(own))).collect())
        };
        Self { variables: (0..source.noise.len()).filter_map(variable).collect() }
    }

    /// Whether any draw is seen to move the score.
    pub(super) fn are_known(&self) -> bool {
        !self.variables.is_empty()
    }

    /// About the share of the event that so many steps miss.
    pub(super) fn missed(&self, steps: f64) -> f64 {
        let missed = |draws: &Vec<(f64, f64)>| {
            let mut beyond = 0.0;
            let unseen = draws.iter().take_while(|(chance, _)| {
                beyond += chance;
                beyond * steps < 1.0
            });
            unseen.map(|own| own.1).sum::<f64>()
        };
        self.variables.iter().map(missed).fold(0.0, f64::max)
    }
}
