//! The pilot that chooses control variates and fits them.
//!
//! It cuts some plain runs into windows, and regresses each output's sum over a window on the sums of many
//! candidate terms. Half of the runs then judge the coefficients that the other half gave.

mod candidates;
mod noise;
mod products;
mod regression;
mod verdict;

use serde::{Deserialize, Serialize};

use self::candidates::{Candidates, Sample};
use self::products::Windows;
use super::meeting::Meeting;
use crate::estimands::{Columns, Group};
use crate::job::{Context, LONGEST_BLOCK, Summary, Work};
use crate::means::Function;
use crate::model::{Knowledge, RegressorLayout};
use crate::pilot::{self, Ledger};
use crate::time_average::controls::{Bound, Controls, Row};
use crate::time_average::walker::{LEADER, Walker, lanes_for};
use crate::{Error, Moments, Precision, Process, Result, Side};

const LANES: usize = 32;

/// The pilot measures this many times the root of the run's steps, and from the first to the second of these.
const PER_ROOT: u64 = 128;
const STEPS: (u64, u64) = (1 << 17, 1 << 22);

/// It takes at most one part in this many of what is left of the budget.
const BUDGET_SHARE: u64 = 8;

/// Each run has from the first to the second of these windows,
const WINDOWS: (u64, u64) = (32, 192);

/// which are this long unless their number is at a limit. They are never shorter than half of it.
const WINDOW: u64 = 64;

/// A pilot has one candidate term for so many steps, and from the first to the second of these.
const STEPS_PER_CANDIDATE: u64 = 2048;
const CANDIDATES: (u64, u64) = (64, 256);

/// The knots are placed on this many steps of each run.
const SAMPLE: u64 = 64;

/// A function of means is taken to be straight over this share of one run's scatter.
const NEAR: f64 = 1.0 / LANES as f64;

/// The shortest run has a half-width of at most this many of the pilot's standard errors.
const AMPLE: f64 = 4.0;

/// The plan of the pilot's job.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Fitting {
    burn_in: u64,
    /// The sample that places the knots takes one step in this many.
    stride: u64,
    /// The steps in a window, which are whole cycles.
    window: u64,
    windows: u64,
    /// About the steps of the run that the controls are for, or 0 if that is not known.
    planned: u64,
}

/// What the pilot found.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Fitted {
    /// Empty if none would pay for its cost.
    pub(super) controls: Vec<Controls>,
    /// The time of a step with them, over that of one without.
    pub(super) slowdown: f64,
    /// The fewest steps that a run with them may measure, for the skewness of what they leave.
    pub(super) fewest_steps: f64,
    /// For each output, every run's mean without controls, and with those that the other runs gave.
    pub(super) means: Vec<[Vec<f64>; 2]>,
    /// A noise variable that was said to have a mean of zero, and clearly has another.
    pub(super) off_centre: Option<(usize, f64)>,
}

impl Fitted {
    /// For each output that has controls, about how many times smaller they make its variance.
    pub(super) fn gains(&self) -> Vec<Option<f64>> {
        let gain = |[plain, own]: &[Vec<f64>; 2]| {
            (plain != own).then(|| Moments::of(plain).variance() / Moments::of(own).variance())
        };
        self.means.iter().map(gain).collect()
    }

    /// That of a whole process with these columns, from that of each of its groups.
    fn joined(columns: &Columns, groups: &[Group], each: impl Iterator<Item = Self>) -> Self {
        let spans = Vec::from_iter(columns.spans());
        let mut all = Self { means: vec![Default::default(); columns.count()], ..Self::default() };
        let (mut sources, mut time) = (0, 0.0);
        for (group, mut own) in groups.iter().zip(each) {
            for controls in &mut own.controls {
                controls.source += sources;
                for Row { origin, .. } in &mut controls.rows {
                    (origin.source, origin.output) =
                        (origin.source + sources, origin.output + group.first_output);
                }
            }
            all.controls.append(&mut own.controls);
            let places = group.items.iter().flat_map(|&item| spans[item].clone());
            places.zip(own.means).for_each(|(column, means)| all.means[column] = means);
            all.fewest_steps = all.fewest_steps.max(own.fewest_steps);
            all.off_centre = all.off_centre.or(own.off_centre);
            let layout = RegressorLayout::of(&group.process);
            let step_time: f64 = layout.sources.iter().map(|source| source.step_time).sum();
            (sources, time) = (sources + layout.sources.len(), time + step_time);
            all.slowdown += (own.slowdown - all.slowdown) * (step_time / time);
        }
        all
    }

    /// Takes the controls of one output away.
    pub(super) fn exclude(&mut self, output: usize, layout: &RegressorLayout) {
        let rows = self.controls.iter_mut().flat_map(|controls| &mut controls.rows);
        rows.filter(|row| row.origin == layout.origins[output]).for_each(|row| row.weights.clear());
        self.controls.retain(|controls| controls.rows.iter().any(|row| !row.weights.is_empty()));
        self.means[output][1] = self.means[output][0].clone();
        if self.controls.is_empty() {
            *self = Self::default();
        }
    }

    /// For each output of a function of the last `inputs` outputs' means, how many times smaller the controls make
    /// its variance. Noise that cancels within the function is counted, so this may be below 1.
    pub(super) fn reductions(&self, function: &dyn Function, inputs: usize) -> Vec<Option<f64>> {
        let [plain, controlled] = [0, 1].map(|kind| self.scatter(function, inputs, kind));
        let ratios =
            plain.iter().zip(controlled).map(|(plain, own)| plain.variance() / own.variance());
        ratios.map(|ratio| Some(ratio).filter(|ratio| ratio.is_finite() && *ratio != 1.0)).collect()
    }

    /// Whether such a function would have this precision from the shortest of runs, with no controls.
    pub(super) fn is_needless(
        &self,
        function: &dyn Function,
        inputs: usize,
        precision: Precision,
    ) -> bool {
        let is_met =
            |own: &Moments| AMPLE * own.std_error() / NEAR <= precision.half_width(own.mean());
        self.scatter(function, inputs, 0).iter().all(is_met)
    }

    /// The function's values near each run's means, without controls for `kind` 0 and with them for 1.
    fn scatter(&self, function: &dyn Function, inputs: usize, kind: usize) -> Vec<Moments> {
        let Some(first) = self.means.len().checked_sub(inputs) else { return Vec::new() };
        let means = &self.means[first..];
        let centre = Vec::from_iter(means.iter().map(|[_, own]| Moments::of(own).mean()));
        let mut columns = vec![Vec::new(); function.outputs()];
        let mut values = vec![0.0; function.outputs()];
        for run in 0..LANES {
            let near =
                |(centre, own): (&f64, &[Vec<f64>; 2])| centre + NEAR * (own[kind][run] - centre);
            function.apply(&Vec::from_iter(centre.iter().zip(means).map(near)), &mut values);
            columns.iter_mut().zip(&values).for_each(|(column, &value)| column.push(value));
        }
        columns.iter().map(|column| Moments::of(column)).collect()
    }
}

impl Fitting {
    /// The steps that a pilot should measure, for a run of so many.
    pub(super) fn worth(planned: u64) -> u64 {
        (PER_ROOT * planned.isqrt()).clamp(STEPS.0, STEPS.1)
    }

    /// The steps of the shortest run that is [worth](Self::worth) a pilot of so many, if any is.
    pub(super) fn run_worth(steps: u64) -> Option<u64> {
        let least = if steps <= STEPS.0 { 0 } else { steps.div_ceil(PER_ROOT).saturating_pow(2) };
        (steps <= STEPS.1).then_some(least)
    }

    /// The pilot for a run of about `planned` steps, with so many left of the budget. There is none if those are too few.
    pub(super) fn new(meeting: &Meeting, planned: u64, left: u64) -> Option<Self> {
        let (steps, room) = (Self::worth(planned), left / BUDGET_SHARE / LANES as u64);
        let burn_in = (meeting.window / 4 * 3).min(room / 4);
        let stride = (burn_in / 4 / SAMPLE) | 1;
        let each = (steps / LANES as u64).min(room.checked_sub(burn_in + stride * SAMPLE)?);
        let period = meeting.pairing.period;
        let window = (each / (each / WINDOW).clamp(WINDOWS.0, WINDOWS.1)).next_multiple_of(period);
        let windows = each.checked_div(window)?;
        (window >= WINDOW / 2 && windows >= WINDOWS.0 / 2).then_some(Self {
            burn_in,
            stride,
            window,
            windows,
            planned,
        })
    }

    /// The steps that it measures.
    pub(super) fn measured(&self) -> u64 {
        LANES as u64 * self.windows * self.window
    }

    /// The same for this process, with no more work than a block may have, unless the run's own blocks must have more.
    fn within_a_block(self, process: &dyn Process) -> Self {
        let most = LONGEST_BLOCK / process.step_cost().max(1) / LANES as u64;
        // A run's block has at least four times the burn-in in each of its lanes.
        let like_a_run =
            4 * self.burn_in * lanes_for(process, u64::MAX, LANES) as u64 / LANES as u64;
        let burn_in = self.burn_in.min(most.max(like_a_run));
        let windows = self.windows.min((most / self.window).max(WINDOWS.0 / 2));
        Self { burn_in, stride: self.stride.min((burn_in / 4 / SAMPLE) | 1), windows, ..self }
    }

    fn steps(&self) -> u64 {
        LANES as u64 * (self.burn_in + self.stride * SAMPLE) + self.measured()
    }

    /// Fits controls for these columns. Errors count the process's outputs.
    pub(super) fn run(
        self,
        columns: &Columns,
        process: &dyn Process,
        known: &Knowledge,
        ledger: &mut Ledger,
    ) -> Result<Fitted> {
        let groups = columns.groups(process, self.steps());
        let summary = ledger.run_for_one_of(
            groups.len(),
            pilot::Pilot::Controls,
            &Fits { groups: &groups, known, plan: self },
            &self,
        )?;
        // A fit with a number that is not finite is no use, and does not read back.
        let each: Option<Vec<Fitted>> = summary.verdicts().collect();
        Ok(each.map(|each| Fitted::joined(columns, &groups, each.into_iter())).unwrap_or_default())
    }
}

/// The mean, and one over the mean distance from it. There is none unless the values vary and are finite.
fn scale(values: &[f64]) -> Option<(f64, f64)> {
    let (count, first) = (values.len() as f64, *values.first()?);
    let mean = first + values.iter().map(|value| value - first).sum::<f64>() / count;
    let unit = count / values.iter().map(|value| (value - mean).abs()).sum::<f64>();
    unit.is_normal().then_some((mean, unit))
}

struct Pilot<'a> {
    process: &'a dyn Process,
    recorded: RegressorLayout,
    plan: Fitting,
}

impl Pilot<'_> {
    fn sample<'a>(
        &'a self,
        nothing: &'a Bound,
        context: &mut Context,
    ) -> Result<(Walker<'a>, Sample)> {
        let mut walker =
            Walker::new(self.process, LANES, context).controlled(Some(nothing), context);
        walker.skip(LEADER, self.plan.burn_in, context)?;
        let mut sample = Sample::new(&self.recorded);
        for _ in 0..SAMPLE {
            walker.skip(LEADER, self.plan.stride - 1, context)?;
            walker.tile(LEADER, 1, true, context)?;
            sample.add_outputs(walker.columns(Side::Leader));
            if let Some((tally, _)) = walker.tally(Side::Leader) {
                sample.add_recorded(tally.regressors().chunks(LANES));
            }
        }
        Ok((walker, sample))
    }
}

/// The pilot's job. It has a block for each group of settings, all on the same noise.
struct Fits<'a> {
    groups: &'a [Group<'a>],
    known: &'a Knowledge,
    plan: Fitting,
}

impl Work for Fits<'_> {
    fn blocks(&self) -> u64 {
        self.groups.len() as u64
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.plan.steps()
    }

    fn stream(&self, _: u64) -> u64 {
        0
    }

    fn run(&self, block: u64, context: &mut Context) -> Result<Summary> {
        let group = &self.groups[block as usize];
        let process = &group.columns.process(&group.process);
        let pilot = Pilot {
            process,
            recorded: RegressorLayout::of(process),
            plan: self.plan.within_a_block(process),
        };
        let is_detail = |output| self.known.is_detail(group.first_output + output);
        pilot
            .fit(&is_detail, context)
            .map(|fitted| Summary::deciding(&fitted))
            .map_err(|error| group.blame(error))
    }
}

impl Pilot<'_> {
    fn fit(&self, is_detail: &dyn Fn(usize) -> bool, context: &mut Context) -> Result<Fitted> {
        let (plan, recorded) = (self.plan, &self.recorded);
        let nothing = Bound::new(&[], recorded);
        let (walker, sample) = self.sample(&nothing, context)?;
        let most = (plan.measured() / STEPS_PER_CANDIDATE).clamp(CANDIDATES.0, CANDIDATES.1);
        let all = Candidates::of_each(recorded, &sample, (most as usize, plan.measured() as f64));

        let bound =
            Bound::new(&Vec::from_iter(all.iter().map(|own| own.controls.clone())), recorded);
        let mut walker = walker.controlled(Some(&bound), context);

        let mut seen = Vec::from_iter(all.iter().map(|own| Windows::new(own, context.isa())));
        let mut sums = vec![0.0; self.process.outputs() * LANES];
        for _ in 0..plan.windows {
            sums.fill(0.0);
            let mut left = plan.window;
            while left > 0 {
                left -= walker.tile_adding(left, &mut sums, None, context)?;
            }
            if !sums.iter().all(|sum| sum.is_finite()) {
                return Err(Error::OutOfRange);
            }
            let Some((tally, lanes)) = walker.tally(Side::Leader) else { continue };
            for (seen, terms) in seen.iter_mut().zip(tally.close(lanes)) {
                seen.add(terms, &sums);
            }
            seen.iter_mut().for_each(|seen| seen.widen(tally.last_features()));
        }
        walker.check(LEADER)?;
        Ok(verdict::of(
            (recorded, is_detail),
            seen,
            ((plan.windows * plan.window) as f64, plan.planned as f64),
        ))
    }
}
