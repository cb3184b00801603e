//! From a pilot's windows to the controls that are worth their cost.

use super::products::{HALF, Products, Windows};
use super::regression::Regression;
use super::{Fitted, LANES};
use crate::Moments;
use crate::model::{Origin, RegressorLayout, Source, TOLERATED_SKEWNESS};
use crate::time_average::controls::{Controls, FAR, Hinge, Row, Term};

/// Every coefficient is shrunk by at least this share, so that so much of the measure's own noise is left. Where a fit is
/// exact, the interval then still has a width that rounding, and what the pilot never saw, cannot outweigh.
const KEPT: f64 = 1e-3;

/// One set of controls has at most so many terms, each of which adds so much to a step where a simple chain's takes 1. The
/// second figures are for one output, whose terms are folded.
const TERMS: [(usize, f64); 2] = [(24, 0.05), (48, 0.02)];

/// What each feature and each ψ add.
const COLUMN_TIME: f64 = 0.08;

fn term_costs(are_folded: bool) -> (usize, f64) {
    TERMS[usize::from(are_folded)]
}

/// A term that is chosen among many explains about this many windows' worth of noise by chance.
const CHANCE: f64 = 8.0;

/// An output is controlled only if so many windows differ from its usual one, so that rare events never are,
const FEWEST_HITS: u64 = 200;

/// and only if that divides its variance by this.
const LEAST_GAIN: f64 = 1.15;

/// A gain over whole runs is noisy, and overrules the windows' only when it is this many times smaller.
const RUN_NOISE: f64 = 1.5;

/// An output of which straight lines leave less than this share may keep them beyond all that the pilot saw.
const STRAIGHT: f64 = 0.02;

/// An h follows an open feature for this many times the range that was seen, on each side.
const REACH: f64 = 4.0;

/// A ψ is not used if its mean is this many standard errors from 0.
const OFF_CENTRE: f64 = 6.0;

/// A run measures this many times the steps that its most skewed ψ or measure needs, since what is left is spikier.
const SPIKIER: f64 = 4.0;

/// An output that grows and is more skewed than this, as the square of a wait is, outgrows the straight lines that
/// controls have beyond what the pilot saw. What they leave of it is as much spikier again.
const STEEP: f64 = 4.0;

/// A measure keeps this many times the variance that may lie beyond what the pilot saw, in a run of up to
/// [`SHORT_RUN`] times the pilot's steps. A longer run sees enough of that for itself.
const CAUTION: f64 = 8.0;
const SHORT_RUN: f64 = 8.0;

/// What the windows of every source come to. Each of their runs measured `steps`, and the plan is to have about
/// `planned`. Where that is 0, for not known, the plan is taken to be short.
pub(super) fn of(
    (recorded, is_detail): (&RegressorLayout, &dyn Fn(usize) -> bool),
    seen: Vec<Windows>,
    (steps, planned): (f64, f64),
) -> Fitted {
    let run = if planned > 0.0 { planned } else { SHORT_RUN * LANES as f64 * steps };
    let mut fitted =
        Fitted { means: vec![Default::default(); recorded.origins.len()], ..Fitted::default() };
    for (source, mut windows) in recorded.sources.iter().zip(seen) {
        let halves = windows.halves();
        let whole = halves[0].plus(&halves[1]);
        let kept = vec![KEPT; windows.moments.len()];
        Judge {
            recorded,
            is_detail,
            source,
            windows: &windows,
            halves: &halves,
            whole: &whole,
            steps,
            run,
            kept,
        }
        .decide(&mut fitted);
    }
    let time = |part: fn(&Source) -> f64| recorded.sources.iter().map(part).sum::<f64>();
    let added =
        time(|source| source.recording_time) + fitted.controls.iter().map(own_time).sum::<f64>();
    fitted.slowdown = 1.0 + added / time(|source| source.step_time);
    fitted
}

fn own_time(controls: &Controls) -> f64 {
    let features = (0..controls.features.len()).filter(|&feature| controls.steps_with(feature));
    term_costs(controls.may_fold).1 * controls.terms.len() as f64
        + COLUMN_TIME * (features.count() + controls.noise.len()) as f64
}

/// For each of some outputs, the regressors that were chosen, each with its weight.
type Weights = Vec<Vec<(usize, f64)>>;

/// The regressors that a fit may take.
struct Basis {
    terms: Vec<usize>,
    ends: Vec<usize>,
}

struct Judge<'a> {
    recorded: &'a RegressorLayout,
    /// Whether one of the process's outputs is a detail, and so gets no controls.
    is_detail: &'a dyn Fn(usize) -> bool,
    source: &'a Source,
    windows: &'a Windows<'a>,
    halves: &'a [Products; 2],
    whole: &'a Products,
    steps: f64,
    /// About the steps that the plan will have.
    run: f64,
    /// For each output, the share of its own noise that it keeps.
    kept: Vec<f64>,
}

impl Judge<'_> {
    fn all(&self) -> &Controls {
        &self.windows.candidates.controls
    }

    /// The number of the process's output that is in this column.
    fn output(&self, column: usize) -> usize {
        self.windows.candidates.outputs[column - self.whole.regressors]
    }

    fn origin(&self, column: usize) -> Origin {
        self.recorded.origins[self.output(column)]
    }

    fn decide(mut self, fitted: &mut Fitted) {
        let columns = self.whole.regressors..self.whole.sums.len();
        for column in columns.clone() {
            let means = self.run_means(column, [&[], &[]]);
            fitted.means[self.output(column)] = [means.clone(), means];
        }
        let terms = self.centred_terms(fitted);
        let features = &self.windows.candidates.controls.features;
        let is_open = |Hinge(feature, _)| features[feature].open;
        let lines = self.basis(&terms, is_open);
        let hits = self.windows.moments.iter().map(Moments::exceptions);
        let lively = columns.clone().zip(hits).filter(|&(column, hits)| {
            hits >= FEWEST_HITS && !(self.is_detail)(self.origin(column).output)
        });
        let (growing, bounded) = self.by_growth(lively.map(|(column, _)| column).collect(), &lines);
        let functions = &self.windows.candidates.functions;
        self.decide_for(
            (&growing, functions.for_shocks),
            [lines, self.basis(&terms, |_| true)],
            fitted,
        );

        // A bounded measure has a bounded φ. Its h may still grow in a straight line, as a queue's does.
        let straight = |hinge: Hinge| !is_open(hinge) && hinge.1 == -FAR;
        let mut held = [self.basis(&terms, straight), self.basis(&terms, |hinge| !is_open(hinge))];
        let ends = (self.all().terms.len()..).zip(&self.all().ends);
        for (end, _) in ends.filter(|(_, end)| is_open(end.0) && end.1.is_none()) {
            held.iter_mut().for_each(|basis| basis.ends.push(end));
        }
        self.decide_for((&bounded, functions.for_uncapped_shocks), held, fitted);
    }

    /// Those of these terms, and of all the ends, whose hinges pass a test.
    fn basis(&self, terms: &[usize], fits: impl Fn(Hinge) -> bool) -> Basis {
        let all = self.all();
        let ends = (all.terms.len()..).zip(&all.ends).filter(|(_, end)| fits(end.0));
        Basis {
            terms: terms
                .iter()
                .copied()
                .filter(|&term| all.terms[term].0.is_none_or(&fits))
                .collect(),
            ends: ends.map(|(end, _)| end).collect(),
        }
    }

    /// The terms whose ψ looks as it should. The first terms are the ψ themselves.
    fn centred_terms(&self, fitted: &mut Fitted) -> Vec<usize> {
        let mut is_centred = Vec::new();
        for (psi, noise) in self.all().noise.iter().enumerate() {
            let (sum, squares) = (self.whole.sums[psi], self.whole.at(psi, psi));
            is_centred.push(sum.abs() < OFF_CENTRE * squares.sqrt());
            if !is_centred[psi] && self.windows.candidates.functions.fewest_steps[psi].is_none() {
                let mean = sum / noise.unit / (self.steps * LANES as f64);
                fitted.off_centre.get_or_insert((noise.index, mean));
            }
        }
        (0..self.all().terms.len()).filter(|&term| is_centred[self.all().terms[term].1]).collect()
    }

    /// The outputs that grow as the features do or that straight lines explain, such as a mean wait, and the others.
    ///
    /// Beyond what the pilot saw, the first kind has only those lines. What they leave there is rare and large, so
    /// such an output keeps enough of its own noise to outweigh it.
    fn by_growth(&mut self, outputs: Vec<usize>, lines: &Basis) -> (Vec<usize>, Vec<usize>) {
        let mut regression = Regression::new(self.whole, &outputs);
        lines.ends.iter().chain(&lines.terms).for_each(|&regressor| regression.add(regressor));
        let (mut growing, mut bounded) = (Vec::new(), Vec::new());
        for (column, left) in outputs.into_iter().zip(regression.left) {
            let (own, left) =
                (column - self.whole.regressors, left / self.whole.at(column, column));
            if left < STRAIGHT || self.windows.candidates.grows[own] {
                let unseen = left / self.windows.moments[own].effective_count();
                let caution = CAUTION * (SHORT_RUN * LANES as f64 * self.steps / self.run).min(1.0);
                self.kept[own] = (caution * unseen).sqrt().clamp(KEPT, 1.0);
                growing.push(column);
            } else {
                bounded.push(column);
            }
        }
        (growing, bounded)
    }

    /// For each output, the runs' means and the gain, with the weights that the other half of the runs gave.
    fn try_out(&self, outputs: &[usize], basis: &Basis) -> Vec<(Vec<f64>, f64)> {
        let [first, second] = self.halves.each_ref().map(|half| self.choose(half, outputs, basis));
        let crossed = outputs.iter().zip(second.iter().zip(&first));
        crossed.map(|(&column, (a, b))| self.gain(column, [a, b])).collect()
    }

    /// Hinges fit more closely, but where a slow chain has hardly been they can be wild. The trial decides.
    fn decide_for(
        &self,
        (outputs, for_shocks): (&[usize], f64),
        bases: [Basis; 2],
        fitted: &mut Fitted,
    ) {
        if outputs.is_empty() || for_shocks > self.run {
            return;
        }
        let [lines, hinges] = bases.each_ref().map(|basis| self.try_out(outputs, basis));
        let worth = |trial: &[(Vec<f64>, f64)]| -> f64 {
            let gains = trial.iter().map(|(_, gain)| libm::log(gain.max(1.0)));
            gains.zip(self.shares(outputs)).map(|(gain, share)| share * gain).sum()
        };
        let (basis, trial) =
            if worth(&hinges) > worth(&lines) { (&bases[1], hinges) } else { (&bases[0], lines) };
        let weights = self.choose(self.whole, outputs, basis);
        let mut controls = Controls { may_fold: outputs.len() == 1, ..self.keeping(&weights[0]) };
        let best = trial.iter().map(|(_, gain)| *gain).fold(0.0, f64::max);
        let slowdown =
            1.0 + (self.source.recording_time + own_time(&controls)) / self.source.step_time;
        if best <= LEAST_GAIN * slowdown || controls.terms.is_empty() {
            return;
        }
        // Every output has a row, so that a point of a grid which has no controls does not take its neighbour's.
        let row = |column| Row { origin: self.origin(column), weights: Vec::new() };
        controls.rows = (self.whole.regressors..self.whole.sums.len()).map(row).collect();
        for ((&column, mut weights), (means, gain)) in outputs.iter().zip(weights).zip(trial) {
            if gain > LEAST_GAIN {
                fitted.means[self.output(column)][1] = means;
                fitted.fewest_steps = fitted.fewest_steps.max(self.steps_for_skew(column));
                // A row has the terms first.
                weights.sort_by_key(|&(regressor, _)| regressor >= self.all().terms.len());
                let row = &mut controls.rows[column - self.whole.regressors];
                row.weights.extend(weights.into_iter().map(|(_, weight)| weight));
            }
        }
        controls.rows.retain(|row| !(self.is_detail)(row.origin.output));
        let known = self.all().noise.iter().zip(&self.windows.candidates.functions.fewest_steps);
        let used = known.filter(|(noise, _)| controls.noise.contains(noise));
        let fewest = used.filter_map(|(_, fewest)| *fewest).fold(0.0, f64::max);
        fitted.fewest_steps = fitted.fewest_steps.max(SPIKIER * fewest).max(for_shocks);
        fitted.controls.push(controls);
    }

    /// Takes every end, and then terms, the most useful first. It keeps as many as give the least time for a precision.
    fn choose(&self, products: &Products, outputs: &[usize], basis: &Basis) -> Weights {
        let mut regression = Regression::new(products, outputs);
        let kept =
            Vec::from_iter(outputs.iter().map(|column| self.kept[column - products.regressors]));
        let floors = Vec::from_iter(
            regression.left.iter().zip(&kept).map(|(left, kept)| kept * kept * left),
        );
        let (shares, terms) = (self.shares(outputs), &basis.terms);
        basis.ends.iter().for_each(|&end| regression.add(end));
        let mut best = (f64::INFINITY, regression.chosen.len());
        let (most, term_time) = term_costs(outputs.len() == 1);
        for count in 1..=most {
            let left = |regression: &Regression| {
                let left = regression.left.iter().zip(&floors);
                Vec::from_iter(left.map(|(left, floor)| (left + floor).max(f64::MIN_POSITIVE)))
            };
            let weights = Vec::from_iter(shares.iter().zip(left(&regression)).map(|(a, b)| a / b));
            let Some(term) = regression.best(terms, &weights) else { break };
            regression.add(term);
            let variance: f64 = shares
                .iter()
                .zip(left(&regression))
                .map(|(share, left)| share * libm::log(left))
                .sum();
            let time =
                self.source.step_time + self.source.recording_time + term_time * count as f64;
            let loss = variance + libm::log(time) + CHANCE * count as f64 / products.count;
            if loss < best.0 {
                best = (loss, regression.chosen.len());
            }
        }
        let of = |output: usize| {
            let weights = regression.weights(output, best.1).into_iter();
            weights.map(|(regressor, weight)| (regressor, (1.0 - kept[output]) * weight)).collect()
        };
        (0..outputs.len()).map(of).collect()
    }

    /// The steps that bring the skewness of what controls leave of an output down to what an interval can bear.
    fn steps_for_skew(&self, column: usize) -> f64 {
        let (window, own) =
            (self.steps * LANES as f64 / self.whole.count, column - self.whole.regressors);
        let skewness = self.windows.moments[own].skewness();
        let is_steep = self.windows.candidates.grows[own] && skewness > STEEP;
        SPIKIER.powi(1 + i32::from(is_steep)) * window * (skewness / TOLERATED_SKEWNESS).powi(2)
    }

    /// How much each output counts. The points of a quantile's grid share what one mean has.
    fn shares(&self, outputs: &[usize]) -> Vec<f64> {
        let grid = |column| {
            Some(self.origin(column)).filter(|own| own.at_most.is_some()).map(|own| own.output)
        };
        let groups = outputs.chunk_by(|&a, &b| grid(a).is_some() && grid(a) == grid(b));
        let count = groups.clone().count();
        groups.flat_map(|group| vec![1.0 / (count * group.len()) as f64; group.len()]).collect()
    }

    /// Each run's mean of an output, with these weights for each half of the runs.
    fn run_means(&self, column: usize, weights: [&[(usize, f64)]; 2]) -> Vec<f64> {
        let (totals, windows) = (&self.windows.totals, self.whole.count / LANES as f64);
        let origin = windows * self.windows.origins[column - self.whole.regressors];
        let mean = |lane: usize| {
            let added =
                weights[lane / HALF].iter().map(|&(own, weight)| weight * totals[own][lane]);
            (origin + totals[column][lane] + added.sum::<f64>()) / self.steps
        };
        (0..LANES).map(mean).collect()
    }

    /// Those means, and how many times smaller the weights make the variance, over windows and over whole runs.
    fn gain(&self, column: usize, weights: [&[(usize, f64)]; 2]) -> (Vec<f64>, f64) {
        let left = |weights: [&[(usize, f64)]; 2]| {
            self.halves.iter().zip(weights).map(|(half, own)| half.left(column, own)).sum::<f64>()
        };
        let [plain, controlled] = [[&[][..]; 2], weights].map(|own| self.run_means(column, own));
        let over_runs = Moments::of(&plain).variance() / Moments::of(&controlled).variance();
        let over_windows = left([&[], &[]]) / left(weights);
        // A gain that is NaN is none.
        (controlled, over_windows.max(0.0).min((RUN_NOISE * over_runs).max(0.0)))
    }

    /// The chosen regressors, with bounds on their features, and no rows yet.
    fn keeping(&self, chosen: &[(usize, f64)]) -> Controls {
        let mut kept = Controls {
            noise: Vec::new(),
            terms: Vec::new(),
            ends: Vec::new(),
            ..self.all().clone()
        };
        let features = kept.features.iter_mut().zip(&self.windows.ranges);
        for (feature, &(low, high)) in features.filter(|(feature, _)| feature.open) {
            let [low, high] = [low, high].map(|z| (z - feature.centre) * feature.unit);
            let reach = REACH * (high - low);
            feature.range = ((low - reach).max(-FAR), (high + reach).min(FAR));
        }
        for &(regressor, _) in chosen {
            let Some(&Term(hinge, psi)) = self.all().terms.get(regressor) else {
                kept.ends.push(self.all().ends[regressor - self.all().terms.len()]);
                continue;
            };
            let noise = self.all().noise[psi];
            let known = kept.noise.iter().position(|own| *own == noise);
            kept.terms.push(Term(hinge, known.unwrap_or(kept.noise.len())));
            kept.noise.extend(known.is_none().then_some(noise));
        }
        kept
    }
}
