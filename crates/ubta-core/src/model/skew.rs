//! How many steps Student's interval needs where the noise is skewed.
//!
//! A run that has not yet drawn its share of huge values is low, narrow and looks sound. So this judges from
//! the noise's distribution, and never from what a run drew.

use std::sync::Arc;

/// Above this skewness of the estimate, a 95% interval misses more than 7% of the time. That held within half
/// a point in simulations of lognormal, Weibull and Pareto sums, from 10³ to 10¹⁴ terms.
pub(crate) const TOLERATED_SKEWNESS: f64 = 0.12;

/// Draws too rare to be expected once in this many runs count as never seen.
const MISSED_BY: f64 = 10.0;

/// What they add to the mean may be this many standard errors, which costs two points of coverage.
const TOLERATED_BIAS: f64 = 0.4;

/// No run is this long, so the search for enough steps ends here.
const HOPELESS: f64 = 1e16;

/// The search raises the steps by this factor at a time.
const GROWTH: f64 = 1.25;

/// The distribution of what one step's noise adds to an output's sum over all later steps.
#[derive(Clone, Debug)]
pub struct Skew {
    /// Each effect, less the mean, with its probability. The largest in size come first.
    effects: Arc<[(f64, f64)]>,
    /// How often a step draws that noise.
    draws: f64,
    /// What to blame, such as "the service time".
    pub(crate) cause: String,
}

impl Skew {
    /// From the effects of independent sources of noise. Each source is a list of effects with their
    /// probabilities. There is none if nothing varies, or if an effect is not finite.
    pub fn new(
        cause: impl Into<String>,
        sources: impl IntoIterator<Item = Vec<(f64, f64)>>,
    ) -> Option<Self> {
        let mut effects = Vec::new();
        for source in sources {
            let mean: f64 = source.iter().map(|(effect, chance)| effect * chance).sum();
            effects.extend(source.iter().map(|&(effect, chance)| (effect - mean, chance)));
        }
        effects.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
        // In units of the largest, no cube overflows.
        let unit =
            effects.first().map(|largest| largest.0.abs()).filter(|unit| unit.is_normal())?;
        effects.iter_mut().for_each(|(effect, _)| *effect /= unit);
        Some(Self { effects: effects.into(), draws: 1.0, cause: cause.into() })
    }

    /// The same for steps that draw the noise about so many times.
    #[must_use]
    pub fn with_draws(&self, draws: f64) -> Self {
        Self { draws, ..self.clone() }
    }

    /// The fewest steps, from `steps` up, for which Student's interval holds.
    pub fn enough(&self, steps: f64) -> f64 {
        let mut steps = steps.max(1.0);
        while steps < HOPELESS && self.misleads(steps * self.draws) {
            steps *= GROWTH;
        }
        steps
    }

    /// The moments of the whole distribution overstate the skewness, since they come from draws that no run of this
    /// length makes. So the distribution is cut at a chance of one in `steps`, and what lies beyond counts as bias.
    fn misleads(&self, steps: f64) -> bool {
        let (mut beyond, mut missed, mut second, mut third) = (0.0, 0.0, 0.0, 0.0);
        for &(effect, chance) in self.effects.iter() {
            let within = |cut: f64| (cut - beyond).clamp(0.0, chance);
            let seen = chance - within(1.0 / steps);
            missed += effect * within(1.0 / (MISSED_BY * steps));
            second += seen * effect * effect;
            third += seen * effect * effect * effect;
            beyond += chance;
        }
        let std_error = (second / steps).sqrt();
        third.abs() > TOLERATED_SKEWNESS * second * std_error * steps
            || missed.abs() > TOLERATED_BIAS * std_error
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn coin(chance: f64, size: f64) -> Vec<(f64, f64)> {
        vec![(size, chance), (0.0, 1.0 - chance)]
    }

    #[test]
    fn a_rare_jump_needs_about_seventy_hits_unless_it_hardly_matters() {
        // A count with mean m has a skewness of 1/√m.
        let hits = Skew::new("", [coin(1e-6, 1.0)]).unwrap().enough(1e3) * 1e-6;
        assert!((1.0 / 0.0144..1.0 + GROWTH / 0.0144).contains(&hits), "{hits}");
        let noise = || coin(0.5, 2.0);
        assert_eq!(Skew::new("", [noise(), coin(1e-12, 1e6)]).unwrap().enough(1e6), 1e6);
        assert!(Skew::new("", [noise(), coin(1e-12, 1e12)]).unwrap().enough(1e6) > 1e13);
        assert!(
            Skew::new("", [coin(0.5, 0.0)]).is_none()
                && Skew::new("", [coin(0.5, f64::NAN)]).is_none()
        );
    }
}
