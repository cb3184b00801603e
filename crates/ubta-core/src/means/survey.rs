//! The pilot that sees how a function behaves over the scatter of a routine's values.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::f64::consts::FRAC_1_SQRT_2;

use super::antithetic::{check, zero_undefined};
use super::routine::{Batched, Routine};
use super::sample::Sample;
use crate::error::require_outputs;
use crate::job::Summary;
use crate::pilot::{Ledger, Pilot, PilotMean, Target, safety_margin};
use crate::problem::NamedInputs;
use crate::warning::ENOUGH_HITS;
use crate::{Error, Moments, Request, Result, Warning};

/// The first round has from the first to the second of these groups. Later ones have the third, and
/// four times the values of the round before.
const GROUPS: [u64; 3] = [16, 64, 256];

/// The pilot's share of the budget, and of the main run where it is free to stop.
const SHARE: f64 = 1.0 / 16.0;

/// A mean that cannot be told from zero after this many values is taken for zero.
const MOST_NEAR_ZERO: f64 = 16_384.0;

/// The function must be regular out to this many times the widest of the mixed deviations: about eight
/// standard deviations in all.
const REACH: f64 = 3.0;

/// A batch draws a warning when the function would not be regular at even this many times its size.
const SLACK: f64 = 3.0;

/// No batch is this large, so a function that is not regular even then has a pole or a cusp at the centre itself.
const ENDLESS: f64 = (1u64 << 30) as f64;

/// A run needs about this many draws. Where batches of the least size would leave it fewer, they are anchored.
const DRAWS: f64 = 64.0;

/// An anchor rests on this pilot's centre, so the pilot may then take this larger share of the budget.
const ANCHORED_SHARE: f64 = 0.3;

/// It goes on until its centre is as sound as a batch this many times the least size.
const FIRM: f64 = 16.0;

/// The mean of anchored batches must be brought down to this skewness, which a wider interval allows for.
const TOLERATED_SKEWNESS: f64 = 0.5;

/// A pilot's sample typically shows this share of a rare event's squared skewness.
const UNDERSTATED: f64 = 0.65;

/// Of a chain's excess kurtosis, this many times as much as a pilot saw is taken to be unseen.
const UNSEEN: f64 = 2.0;
const NORMAL_KURTOSIS: f64 = 3.0;

/// Changes below this share of a value are rounding error.
const ROUNDING: f64 = 1e-10;

/// What the run that follows can do about a function that is hard to estimate.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rules<'a> {
    /// Whether it may anchor its batches. The centre is then found well enough for that.
    pub(crate) may_anchor: bool,
    /// Whether the values are short runs of a chain, whose variance comes from excursions that a pilot may miss.
    pub(crate) has_excursions: bool,
    /// Whether it may give up an output that has no value.
    pub(crate) may_omit: bool,
    /// The outputs, in rising order, of which no precision is asked. Batches are made large enough for them too, unless
    /// the first round hardly saw what they read.
    pub(crate) details: &'a [usize],
    /// Tells from a round's summary whether an input has a reason to stand still.
    pub(crate) is_exact: Option<&'a IsExact<'a>>,
}

type IsExact<'a> = dyn Fn(&Summary, usize) -> bool + 'a;

/// What the pilot saw. Sizes are counted in values of the routine.
pub(crate) struct Survey<'a> {
    function: &'a dyn NamedInputs,
    request: Request,
    /// The mean of all the values.
    pub(crate) centre: Vec<f64>,
    /// Each group's deviation from that, scaled to have the covariance of one value.
    deviations: Vec<Vec<f64>>,
    /// Orthogonal mixtures of those: the same covariance, with the nearly normal shape of a batch's mean.
    mixed: Vec<Vec<f64>>,
    /// The function at the centre.
    central: Vec<f64>,
    /// Which outputs have no value there, and count as the constant 0 so that the others can be planned for.
    omitted: Vec<bool>,
    /// As in [`Rules`], each with whether the first round hardly saw what it reads.
    details: BTreeMap<usize, bool>,
    /// What [`regular`](Self::regular) found for each size of batch, by its bits. It takes seconds in a large sweep.
    judged: RefCell<BTreeMap<u64, Vec<bool>>>,
    /// How many values the last round had.
    values: f64,
    /// Whether some input hardly ever left its usual value.
    blind: bool,
    /// As in [`Rules`].
    has_excursions: bool,
    /// The steps that a run then takes to show it: a budget that was named, or else as many as this pilot took.
    pub(crate) search: u64,
    pub(crate) steps: u64,
}

impl<'a> Survey<'a> {
    /// Runs rounds until the function is known to be regular and the run can be sized, or the pilot's share
    /// of what is left of the budget is spent.
    pub(crate) fn run(
        routine: &dyn Routine,
        function: &'a dyn NamedInputs,
        Rules { may_anchor, has_excursions, may_omit, details, is_exact }: Rules,
        ledger: &mut Ledger,
    ) -> Result<Self> {
        require_outputs(function.outputs())?;
        let (cost, budget) = (routine.cost().max(1), ledger.left());
        if budget / cost < 3 * GROUPS[0] {
            let at_least =
                cost.saturating_mul(4 * GROUPS[1]).saturating_add(ledger.budget - budget);
            return Err(Error::NoRoomForPilot { budget: ledger.budget, at_least });
        }
        let most = (budget / cost / 8).min(ledger.least_values as u64 / 2);
        let mut groups = 1 << most.clamp(GROUPS[0], GROUPS[1]).ilog2();
        let (mut size, mut steps) = (1, 0);
        let mut details = BTreeMap::from_iter(details.iter().map(|&output| (output, false)));
        loop {
            let (means, summary) =
                Sample::pilot(groups, &Batched { routine, size }, Pilot::Survey, ledger)?;
            steps += summary.steps;
            let may_hide =
                |input| summary.random && !is_exact.is_some_and(|own| own(&summary, input));
            let (mut survey, unseen) =
                Self::of(&means, size as f64, function, &ledger.request, may_omit);
            let unseen = Vec::from_iter(unseen.into_iter().filter(|&input| may_hide(input)));
            if steps == summary.steps {
                for output in
                    unseen.iter().flat_map(|&input| function.readers(input, &survey.centre))
                {
                    details.entry(output).and_modify(|is_unseen| *is_unseen = true);
                }
            }
            survey.details.clone_from(&details);
            survey.blind = unseen.iter().any(|&input| survey.matters(input));
            if may_anchor {
                survey.judge_batches(ledger)?;
            }
            let search = if ledger.is_capped { budget - steps.min(budget) } else { steps };
            let survey = Self {
                steps,
                has_excursions,
                search: if survey.blind { search } else { 0 },
                ..survey
            };
            (groups, size) = (GROUPS[2], if groups == GROUPS[2] { 4 * size } else { size });
            let next = (groups * size) as f64;
            let share = (steps as f64 + next * cost as f64) / budget as f64;
            let most = budget as f64 / cost as f64;
            let loose = may_anchor && share <= ANCHORED_SHARE && survey.is_loose(most);
            let anchored = may_anchor && survey.anchor(DRAWS, most) > 0.0;
            let is_short = (summary.steps as f64) < ledger.least_pilot && share <= ANCHORED_SHARE;
            if !(summary.random
                && (loose || is_short || share <= SHARE && survey.wants(next, anchored)))
            {
                return check(&survey.centre, &survey.central).map(|()| survey);
            }
        }
    }

    /// With the inputs that hardly ever left their usual values.
    fn of(
        means: &[Vec<f64>],
        size: f64,
        function: &'a dyn NamedInputs,
        request: &Request,
        may_omit: bool,
    ) -> (Self, Vec<usize>) {
        let column = |input| Moments::of(&means.iter().map(|mean| mean[input]).collect::<Vec<_>>());
        let inputs: Vec<Moments> = (0..means[0].len()).map(column).collect();
        let centre: Vec<f64> = inputs.iter().map(Moments::mean).collect();
        let deviation = |mean: &Vec<f64>| {
            mean.iter().zip(&centre).map(|(mean, centre)| (mean - centre) * size.sqrt()).collect()
        };
        let mut central = function.at(&centre);
        let enough = ENOUGH_HITS.min(means.len() as u64 / 4);
        let unseen =
            (0..inputs.len()).filter(|&input| inputs[input].exceptions() < enough).collect();
        let omitted = match may_omit {
            true => zero_undefined(&mut central),
            false => vec![false; central.len()],
        };
        let deviations: Vec<Vec<f64>> = means.iter().map(deviation).collect();
        let survey = Self {
            function,
            request: *request,
            details: BTreeMap::new(),
            mixed: hadamard(deviations.clone()),
            deviations,
            centre,
            central,
            omitted,
            judged: RefCell::default(),
            values: means.len() as f64 * size,
            blind: false,
            has_excursions: false,
            search: 0,
            steps: 0,
        };
        (survey, unseen)
    }

    /// The outputs that are no details.
    fn sized(&self) -> impl Iterator<Item = usize> {
        (0..self.central.len()).filter(|output| !self.details.contains_key(output))
    }

    /// Whether one of those has no value at the centre.
    fn is_undefined(&self) -> bool {
        self.sized().any(|output| self.omitted[output] || !self.central[output].is_finite())
    }

    /// Whether one of them reads this input. A function that is undefined hides what it reads.
    fn matters(&self, input: usize) -> bool {
        let is_sized = |output: &usize| !self.details.contains_key(output);
        self.is_undefined() || self.function.readers(input, &self.centre).iter().any(is_sized)
    }

    /// The details that no run is planned for.
    fn neglected(&self) -> impl Iterator<Item = usize> {
        self.details.iter().filter(|own| *own.1).map(|own| *own.0)
    }

    /// Whether a round with this many values is called for.
    fn wants(&self, next: f64, anchored: bool) -> bool {
        // A batch far larger than the pilot would rest on a centre that is itself too uncertain.
        let batch = self.batch(2.0 * self.values);
        let unresolved = next <= MOST_NEAR_ZERO && self.near_zero().contains(&true);
        let coarse = self.has_excursions && self.request.precision.is_some()
            || (self.deviations.len() as u64) < GROUPS[2];
        self.blind
            || !(anchored || self.irregular(batch).is_empty())
            || unresolved
            || (coarse && self.draws(batch).is_none_or(|draws| next <= SHARE * draws * batch))
    }

    /// The weight of an anchor, which is the least batch size, or 0 if a run of from `least` to `most` values can have
    /// enough of those batches.
    pub(crate) fn anchor(&self, least: f64, most: f64) -> f64 {
        let least_batch = self.batch(ENDLESS);
        if least_batch < ENDLESS
            && DRAWS * least_batch > self.run_size(least_batch, most).max(least)
        {
            least_batch
        } else {
            0.0
        }
    }

    /// The values that a run needs, if it may have `most` and this batch size is large enough.
    fn run_size(&self, batch: f64, most: f64) -> f64 {
        self.draws(batch)
            .map_or(most, |draws| (draws * batch).max(self.values_for_interval()).min(most))
    }

    /// The unanchored batch that is as sound as an anchor at this centre, for a run of so many values.
    ///
    /// The tangent at a centre from n values is off by the function's curvature over n, as the plug-in of a
    /// batch of n is. What counts is that beside the run's standard error, which [`DRAWS`] batches of the least size allow.
    pub(crate) fn anchored_batch(&self, run: f64) -> f64 {
        DRAWS * self.values * self.values / run.max(self.values)
    }

    /// Whether a run of up to `most` values would be anchored, and its centre or its size is too uncertain for that.
    fn is_loose(&self, most: f64) -> bool {
        let weight = self.anchor(DRAWS, most);

        let run = self.run_size(weight, most);
        self.is_undefined() && self.blind
            || weight > 0.0
                && (self.anchored_batch(run) < FIRM * weight || self.values < SHARE * run)
    }

    /// The values that the mean of a nearly linear function of them needs for an interval.
    pub(crate) fn values_for_interval(&self) -> f64 {
        self.squared_skewness().into_iter().fold(0.0, f64::max) / TOLERATED_SKEWNESS.powi(2)
    }

    /// For each output, the degrees of freedom that allow for the skewness γ of its mean over so many values.
    ///
    /// By Edgeworth's expansion, that skewness moves the 95% point about as far as 1/γ² degrees of freedom do.
    /// A pilot's sample understates it, so these are fewer.
    pub(crate) fn degrees_of_freedom(&self, values: f64) -> Vec<f64> {
        let fewest = TOLERATED_SKEWNESS.powi(-2);
        // `min` turns the NaN of an output that never varied into no limit.
        self.squared_skewness()
            .iter()
            .map(|squared| UNDERSTATED * (values / squared).min(f64::MAX).max(fewest))
            .collect()
    }

    /// That of one value's effect on each output.
    fn squared_skewness(&self) -> Vec<f64> {
        let size = self.values / self.deviations.len() as f64;
        let shapes = self.changes(&self.deviations, 1.0 / (DRAWS * self.values).sqrt());
        shapes.iter().map(|shape| size * Moments::of(shape).skewness().powi(2)).collect()
    }

    /// The factor on the draws that so few degrees of freedom call for.
    pub(crate) fn widening(&self, values: f64) -> f64 {
        let quantile = |degrees| self.request.confidence.quantile(degrees);
        let fewest = self.degrees_of_freedom(values).into_iter().fold(GROUPS[1] as f64, f64::min);
        (quantile(fewest) / quantile(GROUPS[1] as f64)).powi(2)
    }

    /// For each output, the function's changes from the centre along each deviation times `scale`.
    fn changes(&self, deviations: &[Vec<f64>], scale: f64) -> Vec<Vec<f64>> {
        let mut changes = vec![Vec::new(); self.central.len()];
        let (mut point, mut values) = (self.centre.clone(), self.central.clone());
        for deviation in deviations {
            for ((point, centre), deviation) in point.iter_mut().zip(&self.centre).zip(deviation) {
                *point = centre + scale * deviation;
            }
            self.function.apply(&point, &mut values);
            self.neglected().for_each(|output| values[output] = self.central[output]);
            for (output, changes) in changes.iter_mut().enumerate() {
                changes.push(if self.omitted[output] {
                    0.0
                } else {
                    values[output] - self.central[output]
                });
            }
        }
        changes
    }

    /// Judges the sizes that [`anchor`](Self::anchor) will ask about, while the run can still be cancelled.
    fn judge_batches(&self, ledger: &Ledger) -> Result<()> {
        for power in (0..=(ENDLESS as u64).ilog2()).rev() {
            ledger.check_cancelled()?;
            if self.regular((1u64 << power) as f64).contains(&false) {
                break;
            }
        }
        Ok(())
    }

    /// For each output, whether it has no pole, cusp or edge within reach of the mean of such a batch.
    fn regular(&self, batch: f64) -> Vec<bool> {
        self.judged.borrow_mut().entry(batch.to_bits()).or_insert_with(|| self.judge(batch)).clone()
    }

    /// A regular output changes no faster near the centre than a straight line allows, and grows no faster
    /// than a power. A kink passes, and so does 1/x up to three quarters of the way to zero.
    fn judge(&self, batch: f64) -> Vec<bool> {
        let mut largest = vec![[0.0f64; 9]; self.central.len()];
        for (eighths, sign) in (1..=8).flat_map(|eighths| [(eighths, 1.0), (eighths, -1.0)]) {
            let changes =
                self.changes(&self.mixed, sign * REACH * eighths as f64 / 8.0 / batch.sqrt());
            for (largest, changes) in largest.iter_mut().zip(changes) {
                let size =
                    |change: &f64| if change.is_nan() { f64::INFINITY } else { change.abs() };
                largest[eighths] = changes.iter().map(size).fold(largest[eighths], f64::max);
            }
        }
        let regular = |(largest, central): (&[f64; 9], &f64)| {
            let (noise, edge) = (ROUNDING * central.abs(), largest[8]);
            let straight =
                (1..8).all(|eighths| largest[eighths] <= edge * eighths as f64 / 4.0 + noise);
            let power = largest[4] <= noise || edge / largest[4] * largest[2] <= 2.0 * largest[4];
            largest.iter().all(|size| size.is_finite()) && straight && power
        };
        largest.iter().zip(&self.central).map(regular).collect()
    }

    /// The outputs that are not regular for such a batch. Scattered poles can pass at one size by chance, so
    /// two larger ones must pass too.
    fn irregular(&self, batch: f64) -> Vec<usize> {
        let sizes = [1.0, 3.0, 9.0].map(|factor| self.regular(factor * batch));
        (0..self.central.len())
            .filter(|&output| sizes.iter().any(|regular| !regular[output]))
            .collect()
    }

    /// The least power of two from which every output is regular, or `most` if that is less.
    pub(crate) fn batch(&self, most: f64) -> f64 {
        let mut batch = most.floor().max(1.0);
        if self.irregular(batch).is_empty() {
            let smaller = |batch: f64| (1u64 << (batch as u64 - 1).ilog2()) as f64;
            while batch > 1.0 && !self.regular(smaller(batch)).contains(&false) {
                batch = smaller(batch);
            }
        }
        batch
    }

    /// A warning for each output that such a batch is far too small for.
    pub(crate) fn sharp(&self, batch: f64) -> impl Iterator<Item = Warning> + use<> {
        let outputs =
            Vec::from_iter(self.irregular(SLACK * batch).into_iter().chain(self.neglected()));
        outputs.into_iter().map(|output| Warning::SharpFunction { output })
    }

    /// Each output's standard deviation, as a function of the mean of such a batch.
    fn spreads(&self, batch: f64) -> Vec<f64> {
        let spread = |changes: &Vec<f64>| Moments::of(changes).variance().sqrt();
        self.changes(&self.mixed, 1.0 / batch.sqrt()).iter().map(spread).collect()
    }

    /// What to size the run for in each output. It is empty where no precision was asked for.
    fn targets(&self) -> Vec<Target> {
        let Some(precision) = self.request.precision else { return Vec::new() };
        let spreads = self.spreads(self.values).into_iter().zip(self.spreads(1.0));
        let target = |(&value, (std_error, std_dev))| {
            Target::new(precision, &PilotMean { value, std_error, std_dev, either_sign: true })
        };
        let mut targets = Vec::from_iter(self.central.iter().zip(spreads).map(target));
        let any = Target { half_width: f64::INFINITY, relative_variance: 0.0, near_zero: false };
        self.details.keys().for_each(|&output| targets[output] = any);
        targets
    }

    /// For each output, [`Target::near_zero`].
    pub(crate) fn near_zero(&self) -> Vec<bool> {
        self.targets().iter().map(|target| target.near_zero).collect()
    }

    /// How many draws of the function, each on such a batch, reach the precision, if one was asked for.
    pub(crate) fn draws(&self, batch: f64) -> Option<f64> {
        self.fractional_draws(batch).map(|draws| draws.max(1.0))
    }

    /// The same, which is below 1 for a batch that is more than enough alone.
    pub(crate) fn fractional_draws(&self, batch: f64) -> Option<f64> {
        self.request.precision?;
        let quantile = self.request.confidence.quantile(GROUPS[1] as f64);
        let shapes = self.changes(&self.deviations, 1.0 / self.values.sqrt());
        let outputs = self.spreads(batch).into_iter().zip(self.targets()).zip(shapes);
        let draws = outputs.map(|((spread, target), shape)| {
            let ratio = quantile * spread / target.half_width;
            // The pilot's variance, the run's own and the target are all noisy.
            let of_pilot = 1.0 / Moments::of(&shape).effective_count();
            let excess = (of_pilot - NORMAL_KURTOSIS / shape.len() as f64).max(0.0);
            let unseen = if self.has_excursions { UNSEEN * excess } else { 0.0 };
            let of_variances = of_pilot + unseen + 1.0 / GROUPS[1] as f64;
            safety_margin(of_variances + target.relative_variance) * ratio * ratio
        });
        // `max` passes over the NaN of an output that never varied.
        Some(draws.fold(0.0, f64::max))
    }

    /// The largest ratio, over the outputs, of E Δ₁² to Var Δ₀ for such a batch.
    pub(crate) fn curvature(&self, batch: f64) -> f64 {
        let [up, down] =
            [1.0, -1.0].map(|sign| self.changes(&self.mixed, sign / (2.0 * batch).sqrt()));
        let ratios = up.iter().zip(&down).zip(self.spreads(batch)).map(|((up, down), spread)| {
            let squares = up.iter().zip(down).map(|(up, down)| 0.5 * (up + down) / spread);
            squares.map(|difference| difference * difference).sum::<f64>() / up.len() as f64
        });
        ratios.fold(0.0, f64::max)
    }
}

/// The orthonormal Walsh–Hadamard transform across rows, of which there are a power of two.
fn hadamard(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    for half in (0..rows.len().ilog2()).map(|power| 1 << power) {
        for block in rows.chunks_exact_mut(2 * half) {
            let (firsts, seconds) = block.split_at_mut(half);
            for (a, b) in firsts.iter_mut().flatten().zip(seconds.iter_mut().flatten()) {
                (*a, *b) = ((*a + *b) * FRAC_1_SQRT_2, (*a - *b) * FRAC_1_SQRT_2);
            }
        }
    }
    rows
}
