//! All the pilots of a Hamiltonian kernel: adaptation, other modes, control variates, meeting times and divergences.

use serde::{Deserialize, Serialize};

use super::adapt::{Adaptation, CHAINS, Room, Round, centred};
use super::kernel::{Kernel, Leapfrog};
use super::matrix::dot;
use super::pairs::{Read, Waits};
use super::{DENSE, Gradient, LANES, controls};
use crate::job::{Context, Summary, Work};
use crate::mcmc::meetings::Rounds;
use crate::mcmc::survey::NEGLIGIBLE;
use crate::mcmc::{Meetings, Schedule, Survey};
use crate::means::Sample;
use crate::pilot::{Ledger, Pilot};
use crate::{Error, Precision, Result, Warning};

/// From the first to the second of these pairs are timed: as many as take the third in work, for each step of their lag.
const PAIRS: (u64, u64, u64) = (32, 256, 1 << 20);

/// The first lag, for chains that forget their last point at once.
const FIRST_LAG: f64 = 4.0;

/// Chains start where the pilot's had settled, so the lag is long enough if nearly all pairs meet within so many.
const LAGS: u64 = 6;

/// The burn-in is this quantile of the meeting times. Pairs that take longer are by then so close that their corrections
/// are small.
const BURN_IN: f64 = 0.75;

/// Divergences count if a pilot has so many.
const DIVERGENCES: f64 = 3.0;

/// A variable is named if on average they start this share of the way from its mean to its furthest draw. At most so many are.
const NAMED: (f64, usize) = (0.25, 3);

/// A value is from the first to the second of these burn-ins long: the least that gives the third in values the draws that
/// the run needs.
const LENGTHS: (f64, f64, f64) = (2.5, 16.0, 256.0);

/// A run has at least the first of these in values, and up to the second while they take less than the third in work.
const LEAST_VALUES: (f64, f64, f64) = (64.0, 256.0, (1 << 23) as f64);

/// What the pilots are told of a target.
pub(in crate::mcmc) struct Brief<'a> {
    pub(in crate::mcmc) target: &'a dyn Gradient,
    pub(in crate::mcmc) start: &'a [f64],
    pub(in crate::mcmc) outputs: (usize, &'a Read<'a>),
    /// Whether an output may have a control variate.
    pub(in crate::mcmc) may_control: &'a (dyn Fn(usize) -> bool + Sync),
    /// A variable's name, and its value in the user's terms at this coordinate.
    pub(in crate::mcmc) describe: &'a dyn Fn(usize, f64) -> (String, f64),
    /// The independent draws that the run needs, whatever its means do.
    pub(in crate::mcmc) least_draws: f64,
}

/// What the first pilot found.
#[derive(Serialize, Deserialize)]
struct Found {
    leapfrog: Leapfrog,
    starts: Vec<Vec<f64>>,
    /// Each variable's mean, and how far its draws reach below and above that.
    ranges: Vec<[f64; 3]>,
    /// About how many draws the precision needs.
    draws: f64,
    /// The greatest autocorrelation of a variable.
    memory: f64,
    has_moved: bool,
    /// The variable in which another mode differs most, with its value here and there.
    other_mode: Option<(usize, [f64; 2])>,
}

struct Adapting<'a> {
    target: &'a dyn Gradient,
    start: &'a [f64],
    outputs: (usize, &'a Read<'a>),
    may_control: &'a (dyn Fn(usize) -> bool + Sync),
    precision: Option<Precision>,
    room: Room,
}

impl Work for Adapting<'_> {
    fn blocks(&self) -> u64 {
        1
    }

    fn expected_steps(&self, _: u64) -> u64 {
        1 << 13
    }

    fn run(&self, _: u64, context: &mut Context) -> Result<Summary> {
        let mut own = Adaptation::new(self.target, self.start, self.room, context)?;
        own.settle(context)?;
        let (mut other_mode, mut has_moved) = (None, false);
        match own.scout(self.room, context)? {
            Some((other, _)) if other.mass() > own.mass() + NEGLIGIBLE => {
                (own, has_moved) = (other, true)
            }
            Some((other, at)) => other_mode = Some((at, [own.middle(at), other.middle(at)])),
            None => {}
        }
        let round = own.tune(context)?;
        let (controls, draws) = self.measure(&round, context);
        let (leaps, size) = (own.transition.leaps, own.transition.sizes[0]);
        let range = |(at, column): (usize, &Vec<f64>)| {
            let reach = |sign: f64| column.iter().map(|own| sign * own).fold(0.0, f64::max);
            [round.draws[0].points[at * CHAINS] - column[0], reach(-1.0), reach(1.0)]
        };
        Ok(Summary::deciding(&Found {
            leapfrog: Leapfrog { metric: own.whitening.metric, leaps, size, retried: 0, controls },
            starts: (0..CHAINS).map(|lane| own.chains.point(lane)).collect(),
            ranges: round.columns(|own| &own.points).iter().enumerate().map(range).collect(),
            draws,
            memory: round.memory(),
            has_moved,
            other_mode,
        }))
    }
}

fn deviation(centred: &[f64]) -> f64 {
    (dot(centred, centred) / centred.len() as f64).sqrt()
}

impl Adapting<'_> {
    /// The control variates, and the draws that the means need with those.
    fn measure(&self, round: &Round, context: &Context) -> (Vec<controls::Control>, f64) {
        let (outputs, read) = self.outputs;
        let mut values = vec![vec![0.0; outputs * CHAINS]; round.draws.len()];
        for (values, chains) in values.iter_mut().zip(&round.draws) {
            read(context.isa(), &chains.points, values);
        }
        let columns = centred(&Vec::from_iter(values.iter().map(Vec::as_slice)));
        let wanted = columns.iter().enumerate().filter(|own| (self.may_control)(own.0));
        let controls = match self.start.len() <= DENSE && wanted.clone().next().is_some() {
            true => controls::fit(round.columns(|own| &own.gradient), wanted),
            false => Vec::new(),
        };
        let mut gains = vec![1.0; outputs];
        controls.iter().for_each(|own| gains[own.output] = own.gain);
        let need = |(output, column): (usize, &Vec<f64>)| {
            let mean = values[0][output * CHAINS] - column[0];
            let half_width = self.precision.map_or(0.0, |own| own.half_width(mean));
            (2.0 * deviation(column) / half_width).powi(2) / gains[output]
        };
        let (memory, most) =
            (round.memory(), columns.iter().enumerate().map(need).fold(0.0, f64::max));
        (controls, (most * (1.0 + memory) / (1.0 - memory)).min(1e100))
    }
}

/// The fewest values of a run on this schedule, whose transitions take so much work each.
pub(in crate::mcmc) fn least_values(schedule: Schedule, work: u64) -> f64 {
    let is_shortest = (schedule.length as f64) < LENGTHS.0 * schedule.burn_in as f64 + 1.0;
    let each = (schedule.length + schedule.burn_in) as f64 * work as f64;
    if is_shortest {
        (LEAST_VALUES.2 / each).clamp(LEAST_VALUES.0, LEAST_VALUES.1)
    } else {
        LEAST_VALUES.1 / 2.0
    }
}

fn total(values: &[Vec<f64>], output: usize) -> f64 {
    values.iter().map(|own| own[output]).sum()
}

impl Brief<'_> {
    /// Runs the pilots on a new ledger.
    pub(in crate::mcmc) fn survey(&self, ledger: &mut Ledger) -> Result<Survey> {
        let (&Self { target, start, outputs, may_control, .. }, request) = (self, ledger.request);
        let room = Room { steps: ledger.left() / 2, budget: ledger.budget };
        let work =
            Adapting { target, start, outputs, may_control, precision: request.precision, room };
        let plan = ("hamiltonian", request.precision, request.no_controls);
        let found = ledger.run(Pilot::Hamiltonian, &work, &plan)?.verdicts::<Found>().next();
        let mut found = found.flatten().ok_or(Error::ImproperDensity)?;
        let mut warnings = Vec::from_iter(found.other_mode.map(|(variable, places)| {
            let [(variable, here), (_, there)] = places.map(|own| (self.describe)(variable, own));
            Warning::OtherMode { variable, here, there }
        }));
        let (meetings, divergences) = self.meet(&mut found, ledger)?;
        let affordable = ledger.left() as f64 / found.leapfrog.gradients() as f64;
        let draws = found.draws.max(self.least_draws).min(affordable);
        let burn_in = meetings.waits()[(BURN_IN * meetings.waits().len() as f64) as usize].max(1);
        let burn_ins = (1.0 + draws / (LENGTHS.2 * burn_in as f64)).clamp(LENGTHS.0, LENGTHS.1);
        let (length, meeting_limit) =
            ((burn_ins * burn_in as f64).ceil() as u64, request.pilot_limit);
        let transitions = (length + 2 * burn_in) as f64;
        if let Some(warning) =
            divergences.as_ref().filter(|_| affordable < LEAST_VALUES.0 * transitions)
        {
            return Err(Error::Divergences { cause: warning.to_string() });
        }
        warnings.extend(divergences);
        Ok(Survey {
            starts: found.starts,
            proposal_factor: Vec::new(),
            schedule: Schedule { burn_in, length, lag: burn_in, meeting_limit },
            meetings: Some(meetings),
            has_far_mode: found.has_moved,
            steps: ledger.spent(),
            hamiltonian: Some(found.leapfrog),
            warnings,
        })
    }

    /// Meeting times, and the warning if trajectories diverged in their last round.
    fn meet(&self, found: &mut Found, ledger: &mut Ledger) -> Result<(Meetings, Option<Warning>)> {
        let kernel = Kernel::new(self.target, &found.leapfrog, &found.starts)?;
        let lag = (FIRST_LAG / (1.0 - found.memory).max(0.02)) as u64;
        let pairs = (PAIRS.2 / (lag * kernel.cost() * kernel.step_cost())).clamp(PAIRS.0, PAIRS.1);
        let (pairs, mut each) = (pairs.next_multiple_of(LANES as u64), 0f64);
        let (mut has_run, mut divergences) = (false, None);
        let run = |count, lag, limit, ledger: &mut Ledger| {
            Sample::pilot(count, &Waits { kernel: &kernel, lag, limit }, Pilot::Meetings, ledger)
        };
        let rounds = Rounds {
            lag,
            pairs: [pairs; 2],
            lags: LAGS,
            steps: kernel.cost(),
            lanes: LANES as u64,
        };
        let meetings = Meetings::raising_lag(rounds, ledger, |count, lag, limit, ledger| {
            has_run = true;
            let (values, summary) = run(count, lag, limit, ledger)?;
            divergences = self.divergences(found, &values);
            // A follower takes all of its leader's transitions but the lag.
            each = summary.steps as f64 / (2.0 * total(&values, 1) - (count * lag) as f64);
            Ok((values, summary))
        });
        // A chain that is stuck in a funnel's neck is better cured by another form of the model than by more steps.
        if has_run
            && matches!(meetings, Err(Error::NoMeeting { .. } | Error::BudgetTooSmall { .. }))
        {
            if divergences.is_none() {
                divergences = self.divergences(found, &run(pairs, LAGS * lag, 0, ledger)?.0);
            }
            if let Some(warning) = divergences {
                return Err(Error::Divergences { cause: warning.to_string() });
            }
        }
        found.leapfrog.retried = (each.round() as u64).saturating_sub(kernel.cost());
        Ok((meetings?, divergences))
    }

    /// The warning for these values of [`Waits`], if enough of their trajectories diverged.
    fn divergences(&self, found: &Found, values: &[Vec<f64>]) -> Option<Warning> {
        let [trajectories, count] = [1, 2].map(|at| total(values, at));
        (count >= DIVERGENCES).then(|| {
            let sums = Vec::from_iter((3..values[0].len()).map(|at| total(values, at)));
            let place = self.place(found, &sums, count);
            Warning::Divergences { count: count as u64, trajectories: trajectories as u64, place }
        })
    }

    /// Where so many trajectories diverged, in words, from the sums of the points that they began at.
    fn place(&self, found: &Found, sums: &[f64], count: f64) -> String {
        let score = |at: usize| {
            let [mean, below, above] = found.ranges[at];
            let gap = sums[at] / count - mean;
            (gap / above).max(-gap / below)
        };
        let mut order = Vec::from_iter(0..sums.len());
        order.sort_by(|&a, &b| score(b).total_cmp(&score(a)));
        let least = NAMED.0.max(0.6 * score(order[0]));
        let named = order.iter().enumerate().filter(|&(rank, &at)| rank == 0 || score(at) > least);
        let words = |(_, &at): (usize, &usize)| {
            let [(name, value), (_, usual)] =
                [sums[at] / count, found.ranges[at][0]].map(|own| (self.describe)(at, own));
            let side = if value < usual { "low" } else { "high" };
            format!("`{name}` is {side}, at about {}", crate::digits::significant(value, 2))
        };
        Vec::from_iter(named.take(NAMED.1).map(words)).join(", and ")
    }
}
