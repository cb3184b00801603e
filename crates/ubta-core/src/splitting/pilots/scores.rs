//! The scores to try for a goal.

use super::goal::Goal;
use super::regression::least_squares;
use super::run_blocks;
use super::screen::{LANES, skip};
use super::survey::Survey;
use crate::job::{Context, Summary};
use crate::pilot::Ledger;
use crate::splitting::ensemble::{Reader, Score, Signal};
use crate::splitting::ways::Probed;
use crate::{Result, Side};

/// At most so many are climbed at once.
const MOST: usize = 6;

/// A regression has so many stretches of each lane, or at least the second figure where they are long.
const STRETCHES: (u64, u64) = (256, 32);

/// The chain's own score and the goal's margins, or else the features.
pub(super) fn first(goal: &Goal, survey: &Survey) -> Vec<Score> {
    let given = [vec![(Signal::Own, 1.0)]].into_iter().chain(goal.margins.iter().cloned());
    let given = Vec::from_iter(given.filter(|own| survey.can_rise(own)).take(MOST));
    if given.is_empty() { of_features(survey) } else { given }
}

fn features(survey: &Survey) -> impl Iterator<Item = Signal> {
    survey.signals.iter().map(|own| own.signal).filter(|own| matches!(own, Signal::Feature(_)))
}

/// Each feature in each direction that is open.
pub(super) fn of_features(survey: &Survey) -> Vec<Score> {
    let all =
        [1.0, -1.0].into_iter().flat_map(|sign| features(survey).map(move |own| vec![(own, sign)]));
    all.filter(|own| survey.can_rise(own)).take(MOST).collect()
}

/// Forecasts of the peak that a score reaches within each of these numbers of steps, from itself and the features.
///
/// They tell apart states with the same score. A queue that is short may be about to fill from the one before it.
pub(super) fn forecasts(
    (probed, survey): (&Probed, &Survey),
    score: &Score,
    (window, horizons): (u64, &[u64]),
    ledger: &mut Ledger,
) -> Result<Vec<Score>> {
    let mut signals = Vec::from_iter(features(survey));
    signals.extend(score.iter().map(|own| own.0).filter(|own| !matches!(own, Signal::Feature(_))));
    if features(survey).count() < 2 {
        return Ok(Vec::new());
    }
    let stretches = |horizon: u64| (STRETCHES.0 * 64 / horizon).clamp(STRETCHES.1, STRETCHES.0);
    let block = |block: usize, context: &mut Context| {
        let mut lanes = probed.process.lanes(LANES, context.isa());
        let mut reader = Reader::new(&mut *lanes, probed.process.outputs(), LANES, context.isa());
        let (mut before, mut peaks) = (vec![Vec::new(); signals.len()], Vec::new());
        skip(&mut *lanes, window, context)?;
        for _ in 0..stretches(horizons[block]) {
            reader.read(&mut *lanes, Side::Leader, signals.iter().copied());
            before
                .iter_mut()
                .zip(&signals)
                .for_each(|(all, &own)| all.extend_from_slice(reader.row(own)));
            let mut peak = [f64::MIN; LANES];
            for _ in 0..horizons[block] {
                lanes.draw(&mut context.stream, 1);
                lanes.advance(Side::Leader, 0..1, None);
                reader.read(&mut *lanes, Side::Leader, score.iter().map(|own| own.0));
                reader.score(score);
                peak.iter_mut().zip(&*reader.scores).for_each(|(peak, own)| *peak = peak.max(*own));
                context.spend(LANES as u64)?;
            }
            peaks.extend(peak);
        }
        let weighted = signals.iter().copied().zip(least_squares(&before, &peaks));
        Ok(Summary::deciding(&Vec::from_iter(weighted.filter(|own| own.1 != 0.0))))
    };
    let steps = horizons
        .iter()
        .map(|&own| LANES as u64 * (window + own * stretches(own)))
        .max()
        .unwrap_or(0);
    let summary =
        run_blocks(ledger, (horizons.len(), steps), &("forecasts", score, horizons), block)?;
    Ok(summary.verdicts::<Score>().flatten().filter(|own| !own.is_empty()).collect())
}
