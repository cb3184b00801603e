//! How many repeats, of how many draws, meet a precision or spend a budget.

use super::Plan;
use super::forecast::Forecast;
use crate::pilot::{Target, safety_margin};
use crate::{Confidence, Result};

/// More repeats give a steadier interval, and fewer leave more draws to stratify over.
const REPEATS: [u32; 4] = [32, 64, 128, 256];

/// However loose the precision, a run has this many draws if the budget allows, for the sake of its
/// interval.
const LEAST_DRAWS: f64 = 1024.0;

/// What a main job is to achieve.
pub(super) struct Goal {
    /// The target of each output that has one. With none, the budget is spent.
    pub(super) targets: Vec<(usize, Target)>,
    /// The weight of each output's variance, where the budget decides.
    pub(super) weights: Vec<f64>,
    /// The steps that it takes however loose the precision, if the budget allows.
    pub(super) least: f64,
    pub(super) budget: f64,
    pub(super) confidence: Confidence,
}

/// A plan, its forecast steps, and its shortfall if the budget decided them.
pub(super) type Planned = (Plan, f64, Option<f64>);

struct Size {
    repeats: u32,
    counts: Vec<f64>,
    steps: f64,
    /// The weighted sum of the squared half-widths, where they are to miss the precision or there is none.
    shortfall: Option<f64>,
}

impl Goal {
    /// The best levels, draws and repeats.
    pub(super) fn plan(&self, forecast: &Forecast) -> Result<Planned> {
        let rank = |size: &Size| (size.shortfall.unwrap_or(0.0), size.steps);
        let sizes = REPEATS.into_iter().map(|repeats| self.size(forecast, repeats));
        let best = sizes.reduce(|a, b| if rank(&b) < rank(&a) { b } else { a });
        let size = best.expect("there are candidates");
        let (levels, draws) = forecast.levels(&size.counts)?;
        let whole = if size.shortfall.is_some() { draws.floor() } else { draws.ceil() };
        // A budget that has less than one draw for each repeat gets fewer repeats.
        let repeats = ((f64::from(size.repeats) * draws) as u32).clamp(2, size.repeats);
        Ok((Plan::new(levels, whole.max(1.0) as u64, repeats)?, size.steps, size.shortfall))
    }

    fn size(&self, forecast: &Forecast, repeats: u32) -> Size {
        let many = f64::from(repeats);
        let quantile = self.confidence.quantile(many - 1.0);
        let squared_width = |variance: f64| quantile * quantile * variance / many;
        let steps = |counts: &[f64]| many * forecast.cost(counts);
        let precise = |counts: &[f64]| {
            let meets = |&(output, target): &(usize, Target)| {
                // The forecast, the run's own standard error and the target are all noisy.
                let (variance, of_forecast) = forecast.variance(output, counts, repeats);
                let margin = safety_margin(of_forecast + 2.0 / many + target.relative_variance);
                squared_width(variance) * margin <= target.half_width * target.half_width
            };
            let draws = counts.iter().copied().fold(0.0, f64::max);
            !self.targets.is_empty()
                && draws >= 4f64.max(LEAST_DRAWS / many)
                && self.targets.iter().all(meets)
                && steps(counts) >= self.least.min(self.budget)
        };
        // The weights make the variances about 1, so this range of scales holds every size of run.
        let (mut low, mut high) = (-64.0, 192.0);
        for _ in 0..40 {
            let middle = f64::midpoint(low, high);
            let counts = forecast.counts(libm::exp2(middle));
            if steps(&counts) >= self.budget || precise(&counts) {
                high = middle;
            } else {
                low = middle;
            }
        }
        let counts = forecast.counts(libm::exp2(high));
        let shortfall = (!precise(&counts)).then(|| {
            let variance = |output| forecast.variance(output, &counts, repeats).0;
            self.weights.iter().enumerate().map(|(j, w)| w * squared_width(variance(j))).sum()
        });
        Size { repeats, steps: steps(&counts), counts, shortfall }
    }
}
