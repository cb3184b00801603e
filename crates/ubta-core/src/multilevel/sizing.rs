//! How many repeats, of how many draws, meet a precision or spend a budget.

use super::forecast::Forecast;
use super::{Allocation, Plan};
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
    /// It does not hold for nets.
    pub(super) most_repeats: u32,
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
        let sizes = if forecast.has_nets() {
            self.of_nets(forecast)
        } else {
            let size = |repeats| self.size(forecast, &self.bracket(forecast, repeats)[1], repeats);
            REPEATS.map(|own| size(own.min(self.most_repeats))).into()
        };
        let best = sizes.into_iter().reduce(|a, b| if rank(&b) < rank(&a) { b } else { a });
        let size = best.expect("there are candidates");
        let (levels, draws) = forecast.levels(&size.counts)?;
        let whole = if size.shortfall.is_some() { draws.floor() } else { draws.ceil() };
        // A budget that has less than one draw for each repeat gets fewer repeats.
        let repeats = ((f64::from(size.repeats) * draws) as u32).clamp(2, size.repeats);
        let mut plan = Plan::new(levels, whole.max(1.0) as u64, repeats)?;
        if forecast.has_nets() {
            plan.allocation = Allocation::Scrambled;
        }
        Ok((plan, size.steps, size.shortfall))
    }

    /// Nets gain most in the fewest repeats. But they grow by jumps, so more repeats of the last that fall short may do better.
    fn of_nets(&self, forecast: &Forecast) -> Vec<Size> {
        // Where nets have all of the variance, their outermost points have much of it, and their means are skewed.
        let least = REPEATS[usize::from(forecast.is_exact)];
        let [short, ample] = self.bracket(forecast, least);
        let affordable = (self.budget / forecast.cost(&short)) as u32;
        let most = affordable.clamp(least, 2 * least);
        let repeats = (least..most).find(|&own| self.is_met(forecast, &short, own)).unwrap_or(most);
        let ample = Some(self.size(forecast, &ample, least)).filter(|own| own.steps <= self.budget);
        ample.into_iter().chain([self.size(forecast, &short, repeats)]).collect()
    }

    /// The square of the half-width that so many repeats give, over the variance of one.
    fn width_factor(&self, repeats: u32) -> f64 {
        let many = f64::from(repeats);
        self.confidence.quantile(many - 1.0).powi(2) / many
    }

    fn is_met(&self, forecast: &Forecast, counts: &[f64], repeats: u32) -> bool {
        self.meets(forecast, counts, (repeats, self.width_factor(repeats)))
    }

    fn meets(&self, forecast: &Forecast, counts: &[f64], (repeats, factor): (u32, f64)) -> bool {
        let many = f64::from(repeats);
        let meets = |&(output, target): &(usize, Target)| {
            // The forecast, the run's own standard error and the target are all noisy.
            let (variance, of_forecast) = forecast.variance(output, counts, repeats);
            let margin = safety_margin(of_forecast + 2.0 / many + target.relative_variance);
            factor * variance * margin <= target.half_width * target.half_width
        };
        let draws = counts.iter().copied().fold(0.0, f64::max);
        !self.targets.is_empty()
            && draws >= 4f64.max(LEAST_DRAWS / many)
            && many * forecast.cost(counts) >= self.least.min(self.budget)
            && self.targets.iter().all(meets)
    }

    /// The counts just short of meeting the goal or spending the budget in so many repeats, and the first that do.
    fn bracket(&self, forecast: &Forecast, repeats: u32) -> [Vec<f64>; 2] {
        let factor = self.width_factor(repeats);
        // The weights make the variances about 1, so this range of scales holds every size of run.
        let (mut low, mut high) = (-64.0, 192.0);
        for _ in 0..24 {
            let middle = f64::midpoint(low, high);
            let counts = forecast.counts(libm::exp2(middle));
            let steps = f64::from(repeats) * forecast.cost(&counts);
            if steps >= self.budget || self.meets(forecast, &counts, (repeats, factor)) {
                high = middle;
            } else {
                low = middle;
            }
        }
        [low, high].map(|end| forecast.counts(libm::exp2(end)))
    }

    fn size(&self, forecast: &Forecast, counts: &[f64], repeats: u32) -> Size {
        let shortfall = (!self.is_met(forecast, counts, repeats)).then(|| {
            let part = |(output, weight)| weight * forecast.variance(output, counts, repeats).0;
            self.width_factor(repeats) * self.weights.iter().enumerate().map(part).sum::<f64>()
        });
        Size {
            repeats,
            steps: f64::from(repeats) * forecast.cost(counts),
            counts: counts.to_vec(),
            shortfall,
        }
    }
}
