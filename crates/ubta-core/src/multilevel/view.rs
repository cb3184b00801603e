//! What a pilot says of a request.

use super::Fall;
use super::pilot::Pilot;
use super::sizing::Goal;
use crate::checks::Hits;
use crate::checks::decay::{Decay, mean_square, rounding_noise};
use crate::pilot::{PilotMean, Target};
use crate::{Error, Moments, Request, Result, Warning};

pub(super) struct View {
    pub(super) outputs: Vec<OutputView>,
    pub(super) decays: Vec<Option<Decay>>,
}

pub(super) struct OutputView {
    /// Whether it varied enough to size a run by.
    pub(super) seen: bool,
    /// What to size the run for, if it was seen and a precision was asked for.
    target: Option<Target>,
    /// Whether it has differences, but too few to show their decay.
    pub(super) unfitted: bool,
    /// Its standard deviation, or some other positive measure of its size.
    size: f64,
}

impl OutputView {
    pub(super) fn near_zero(&self) -> bool {
        self.target.is_some_and(|target| target.near_zero)
    }
}

impl View {
    pub(super) fn new(pilot: &Pilot, request: &Request) -> Result<Self> {
        let mut view = Self { outputs: Vec::new(), decays: Vec::new() };
        for (output, differences) in pilot.differences.iter().enumerate() {
            let levels: Vec<(u32, Moments)> = (0..).zip(differences.iter().copied()).collect();
            let hits = Hits::of_levels(&levels, 0);
            let hits = if pilot.source.takes_points() { hits.that_weigh(&levels) } else { hits };
            let seen = !pilot.random || hits.unseen(output).is_none();
            let (mean, variance) = (pilot.mean(output), pilot.variance(output));
            let size = [variance.sqrt(), mean.value.abs()].into_iter().find(|&size| size > 0.0);
            let size = size.unwrap_or(1.0);
            if !(1e-140..1e140).contains(&size) {
                return Err(Error::OutOfRange);
            }
            let std_error = mean.std_error.unwrap_or(0.0);
            let mean = PilotMean { value: mean.value, std_error, std_dev: size, either_sign: true };
            let target =
                request.precision.filter(|_| seen).map(|wanted| Target::new(wanted, &mean));
            let (decay, noise) = (Decay::fit(&levels), rounding_noise(differences.iter()));
            let decay = decay.map(|own| {
                if pilot.source.fall() == Fall::Smoothed { own.of_smoothed() } else { own }
            });
            let unfitted = !decay
                .is_some_and(|own| own.is_clear() || own.is_far_from_slow(pilot.cost_ratio()))
                && differences[1..].iter().any(|moments| mean_square(moments) > noise);
            view.outputs.push(OutputView { seen, target, unfitted, size });
            view.decays.push(decay);
        }
        Ok(view)
    }

    /// Where nothing was seen to size the run by, it takes at most `search` steps.
    pub(super) fn goal(&self, request: &Request, (least, budget): (f64, f64), search: f64) -> Goal {
        let any_seen = self.outputs.iter().any(|output| output.seen);
        let counts = |output: &OutputView| output.seen || !any_seen;
        // How hard each output's precision is. The hardest gets the weight 1/size².
        let demand = |output: &OutputView| {
            output
                .target
                .map_or(1.0, |target| (output.size / target.half_width).clamp(1e-100, 1e100))
        };
        let hardest = self.outputs.iter().filter(|o| counts(o)).map(demand).fold(0.0, f64::max);
        let weight = |output: &OutputView| {
            let root = if counts(output) { demand(output) / hardest / output.size } else { 0.0 };
            root * root
        };
        let outputs = self.outputs.iter().enumerate();

        let blind = !any_seen && request.precision.is_some();
        Goal {
            targets: outputs.filter_map(|(index, output)| Some((index, output.target?))).collect(),
            weights: self.outputs.iter().map(weight).collect(),
            least,
            budget: if blind { budget.min(search.max(least)) } else { budget },
            confidence: request.confidence,
            most_repeats: u32::MAX,
        }
    }

    pub(super) fn warnings(&self, pilot: &Pilot) -> Vec<Warning> {
        let growth = pilot.cost_ratio();
        let decays = self.decays.iter().enumerate();
        decays.filter_map(|(output, decay)| (*decay)?.too_slow(growth, output)).collect()
    }
}
