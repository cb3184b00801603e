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

/// A variable is named if they start this many standard deviations from its centre on average. At most so many are.
const NAMED: (f64, usize) = (0.6, 3);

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
    /// Each variable's mean and standard deviation.
    moments: Vec<[f64; 2]>,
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
        let moments = |(at, column): (usize, &Vec<f64>)| {
            [round.draws[0].points[at * CHAINS] - column[0], deviation(column)]
        };
        Ok(Summary::deciding(&Found {
            leapfrog: Leapfrog { metric: own.whitening.metric, leaps, size, retried: 0, controls },
            starts: (0..CHAINS).map(|lane| own.chains.point(lane)).collect(),
            moments: round.columns(|own| &own.points).iter().enumerate().map(moments).collect(),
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
        let (meetings, totals) = self.meet(&mut found, ledger)?;
        if let [_, trajectories, count, ref places @ ..] = totals[..]
            && count >= DIVERGENCES
        {
            let place = self.place(&found, places, count);
            let [count, trajectories] = [count, trajectories].map(|own| own as u64);
            warnings.push(Warning::Divergences { count, trajectories, place });
        }
        let affordable = ledger.left() as f64 / found.leapfrog.gradients() as f64;
        let draws = found.draws.max(self.least_draws).min(affordable);
        let burn_in = meetings.waits()[(BURN_IN * meetings.waits().len() as f64) as usize].max(1);
        let burn_ins = (1.0 + draws / (LENGTHS.2 * burn_in as f64)).clamp(LENGTHS.0, LENGTHS.1);
        let (length, meeting_limit) =
            ((burn_ins * burn_in as f64).ceil() as u64, request.pilot_limit);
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

    /// Meeting times, and the totals of the values of [`Waits`] in their last round.
    fn meet(&self, found: &mut Found, ledger: &mut Ledger) -> Result<(Meetings, Vec<f64>)> {
        let kernel = Kernel::new(self.target, &found.leapfrog, &found.starts)?;
        let lag = (FIRST_LAG / (1.0 - found.memory).max(0.02)) as u64;
        let pairs = (PAIRS.2 / (lag * kernel.cost() * kernel.step_cost())).clamp(PAIRS.0, PAIRS.1);
        let (pairs, mut totals, mut each) =
            ([pairs.next_multiple_of(LANES as u64); 2], Vec::new(), 0f64);
        let rounds = Rounds { lag, pairs, lags: LAGS, steps: kernel.cost(), lanes: LANES as u64 };
        let meetings = Meetings::raising_lag(rounds, ledger, |count, lag, limit, ledger| {
            let waits = Waits { kernel: &kernel, lag, limit };
            let (values, summary) = Sample::pilot(count, &waits, Pilot::Meetings, ledger)?;
            totals =
                (0..values[0].len()).map(|at| values.iter().map(|own| own[at]).sum()).collect();
            // A follower takes all of its leader's transitions but the lag.
            each = summary.steps as f64 / (2.0 * totals[1] - (count * lag) as f64);
            Ok((values, summary))
        })?;
        found.leapfrog.retried = (each.round() as u64).saturating_sub(kernel.cost());
        Ok((meetings, totals))
    }

    /// Where so many trajectories diverged, in words, from the sums of the points that they began at.
    fn place(&self, found: &Found, sums: &[f64], count: f64) -> String {
        let score = |at: usize| (sums[at] / count - found.moments[at][0]) / found.moments[at][1];
        let mut order = Vec::from_iter(0..sums.len());
        order.sort_by(|&a, &b| score(b).abs().total_cmp(&score(a).abs()));
        let least = NAMED.0.max(0.6 * score(order[0]).abs());
        let named =
            order.iter().enumerate().filter(|&(rank, &at)| rank == 0 || score(at).abs() > least);
        let words = |(_, &at): (usize, &usize)| {
            let [(name, value), (_, usual)] =
                [sums[at] / count, found.moments[at][0]].map(|own| (self.describe)(at, own));
            let side = if value < usual { "low" } else { "high" };
            format!("`{name}` is {side}, at about {}", crate::digits::significant(value, 2))
        };
        Vec::from_iter(named.take(NAMED.1).map(words)).join(", and ")
    }
}
