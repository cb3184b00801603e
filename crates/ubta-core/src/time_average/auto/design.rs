//! The plan that makes the most of a number of steps.

use super::meeting::Meeting;
use crate::Result;
use crate::multilevel::Levels;
use crate::time_average::{Draws, Plan};

/// Replications come in multiples of this, which fills the vectors.
const LANES: f64 = 32.0;

/// The polynomial family is safe however slowly the chain forgets. At this δ its first ten levels are no
/// dearer than a geometric family's, so there is no need to tell the two kinds of chain apart.
pub(super) const DELTA: f64 = 3.0;

/// Beyond this length, more steps go into more runs, which a cluster can share out.
const LONG_ENOUGH: f64 = 250_000.0;

/// The burn-ins to try, in lags.
const BURN_INS: [f64; 7] = [0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0];

/// Past the middle of the window, the differences' mean square is taken to fall by e to this power a window.
/// That is the rate of a queue in heavy traffic, and contracting chains are faster.
const DECAY: f64 = 2.5;

/// The corrections' variance is harder to estimate than the runs', so it counts this many times over.
const CAUTION: f64 = 3.0;

/// The share of the steps that burn-in may take, in a run of up to [`SMALL_RUN`] windows. In a larger one it
/// falls as the fourth root of the size.
const WASTE: f64 = 0.03;
const SMALL_RUN: f64 = 1000.0;

/// A run is at least this many windows long, and measures at least as many times [`SHORTEST_BATCH`] steps.
const WINDOWS: f64 = 4.0;
const SHORTEST_BATCH: f64 = 512.0;

/// A run is at least this many times the root of all the steps, in case the pilot missed a slow part.
const LENGTH_PER_ROOT: f64 = 8.0;

/// A plan with this many times the steps that are needed reaches its precision with few runs, too.
const AMPLE: f64 = 8.0;

/// With no correction to fall back on, the burn-in is this many times the warm-up that a diagnostic run could see.
const WARM_UP_MARGIN: u64 = 2;

/// The steps that a plan needs in order to measure `measured` of them.
pub(super) fn for_precision(meeting: &Meeting, measured: f64) -> u64 {
    ((1.0 + WASTE) * measured.max(least_measured(meeting))
        + WINDOWS * LANES * meeting.window as f64) as u64
}

/// The steps that such a plan measures however loose the precision.
pub(super) fn least_measured(meeting: &Meeting) -> f64 {
    WINDOWS * LANES * (meeting.window as f64).max(SHORTEST_BATCH)
}

/// The steps of a plan with half the usual least number of runs, if that measures several times what is needed.
/// Only a slow chain's is shorter than [`for_precision`] gives.
pub(super) fn ample(meeting: &Meeting, measured: f64) -> Option<u64> {
    let window = meeting.window as f64;
    let steps = (1.0 + WASTE) * WINDOWS * LANES * window;
    (window >= WINDOWS * SHORTEST_BATCH && AMPLE * measured <= steps).then_some(steps as u64)
}

/// The share of the steps that burn-in may take, and the number of runs.
///
/// Fewer runs always waste less on burn-in, so their number is set first: as many as keep that waste to a few
/// percent, and a smaller share as the budget grows.
fn replications(window: f64, steps: f64, steady: bool) -> (f64, f64) {
    let waste = WASTE * (SMALL_RUN * window / steps).min(1.0).sqrt().sqrt();
    let affordable =
        (waste * steps / window).min(steps / (LENGTH_PER_ROOT * steps.sqrt()).min(LONG_ENOUGH));
    let least = if steady { 2.0 * LANES } else { LANES };
    let replications = match steps / (WINDOWS * window) {
        few if few < least => (few / 8.0).floor().max(1.0) * 8.0,
        _ => (affordable / least).floor().max(1.0) * least,
    };
    (waste, replications)
}

/// How many runs a plan of so many steps has.
pub(super) fn runs(window: f64, steps: f64) -> f64 {
    replications(window, steps, true).1
}

/// Plain runs that cost about `steps`, for a chain whose warm-up was measured to be `meeting.window`.
///
/// The runs grow longer without bound as the steps do, which is what makes the estimate consistent.
pub(super) fn uncorrected(meeting: &Meeting, steps: u64, steady: bool) -> Result<Plan> {
    let window = WARM_UP_MARGIN * meeting.window;
    let (waste, replications) = replications(window as f64, steps as f64, steady);
    let length = steps / replications as u64;
    let burn_in = window.max((waste * length as f64) as u64);
    let mut plan = Plan::tuned(length.max(2 * burn_in), burn_in, replications as u64)?;
    plan.consistent = true;
    plan.with_period(meeting.pairing.period)
}

/// The plan with the least predicted variance, among those that cost about `steps`. `steady` asks for twice
/// the usual least number of runs, so that the interval's width varies less.
pub(super) fn design(meeting: &Meeting, steps: u64, steady: bool) -> Result<Plan> {
    let (window, steps) = (meeting.window as f64, steps as f64);
    let (waste, replications) = replications(window, steps, steady);

    // A pilot of a few pairs can underestimate the meeting time. Long runs can afford a longer lag.
    let lag = window.max((waste / 2.0 * steps / replications).floor());

    let levels = Levels::polynomial(DELTA)?;
    let doubling = levels.mean_doubling();
    let mut best = (f64::INFINITY, [0.0; 3]);
    for burn_in in BURN_INS.map(|windows| (windows * lag).ceil()) {
        let paired = if meeting.equal {
            window / 2.0
        } else {
            let horizon = burn_in + window;
            (doubling - 1.0) * lag
                + horizon * (1.0 + 0.5 * libm::log2(steps / replications / horizon).max(0.0))
        };
        let cost = doubling * lag + 2.0 * paired;
        // Always run a few corrections, in case the pilot underestimated the meeting time.
        let fewest = (waste / 2.0 * steps / cost / 8.0).ceil().max(1.0) * 8.0;
        for corrections in (0..8).map(|power| fewest * f64::from(1 << power)) {
            let length = ((steps - corrections * cost) / replications).floor();
            // A budget too small for any of them still gets the cheapest.
            if length < 2.0 * burn_in && best.0.is_finite() {
                continue;
            }
            let length = length.max(2.0 * burn_in);
            let measured = length - burn_in;
            let relative_variance =
                meeting.relative_variance * libm::exp(-DECAY * (burn_in / window - 0.5));
            let variance = 1.0 / (replications * measured)
                + CAUTION * 2.0 * relative_variance / (corrections * measured * measured);
            if variance < best.0 {
                best = (variance, [length, burn_in, corrections]);
            }
        }
    }

    let [length, burn_in, corrections] = best.1.map(|count| count as u64);
    let repeats = (corrections / 4).clamp(4, 32);
    let draws = Draws::Stratified { repeats: repeats as u32, each: corrections / repeats };
    let mut plan = Plan::tuned(length, burn_in, replications as u64)?.corrected(levels, draws)?;
    if let Some(correction) = &mut plan.correction {
        correction.lag = lag as u64;
        correction.horizon = Some(burn_in + meeting.window);
        correction.coupling = meeting.pairing.coupling;
    }
    plan.with_period(meeting.pairing.period)
}
