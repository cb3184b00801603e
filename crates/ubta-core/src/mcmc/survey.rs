//! All that pilots settle about a random walk, as plain data, after a search for modes that its start does not lead to.

use serde::{Deserialize, Serialize};

use super::adapt::Chains;
use super::{CoupledKernel, Meetings, NormalStep, Position, RandomWalk, Schedule};
use crate::Result;
use crate::job::Context;
use crate::means::{Routine, Sample};
use crate::pilot::{Ledger, Pilot};

/// Scouts start so many proposals' lengths away, on both sides. One more starts at the mirror image about zero.
const REACHES: [f64; 6] = [4.0, 8.0, 16.0, 64.0, 256.0, 4096.0];
const SCOUTS: usize = 2 * REACHES.len() + 1;

/// A mode whose mass is below another's by this logarithm, about a thousandfold, does not count beside it.
const NEGLIGIBLE: f64 = 7.0;

/// Two points are in different modes if the log-density between them falls this far below both.
const VALLEY: f64 = 6.0;

/// A random walk's proposals and starts, and its meeting times with those. Shards hold these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Survey {
    pub starts: Vec<Vec<f64>>,
    pub proposal_factor: Vec<f64>,
    /// The plan of a saved job has only the starts, the proposals and the schedule.
    #[serde(default)]
    pub meetings: Option<Meetings>,
    pub schedule: Schedule,
    /// Whether scouts found a mode that the start did not lead to.
    #[serde(default)]
    pub has_far_mode: bool,
    #[serde(default)]
    pub steps: u64,
}

impl Survey {
    /// The same with twice the burn-in and the lag, in the same length. A value with a correction can leave a function's
    /// domain, as a variance that comes out negative does, and this makes such values far rarer.
    pub(super) fn for_functions(mut self) -> Self {
        self.schedule.burn_in *= 2;
        self.schedule.lag *= 2;
        self
    }
}

impl<F: Fn(&[f64]) -> f64 + Sync> RandomWalk<F> {
    /// [`tune`](Self::tune), a search for other modes, and [`Meetings::pilot`].
    pub(super) fn survey(mut self, ledger: &mut Ledger) -> Result<Survey> {
        let mut near = self.adapt(ledger)?;
        ledger.require_room(Scouts(&self).cost())?;
        let far = self.scout(&near, ledger)?;
        let heaviest = far.iter().max_by(|a, b| self.mass(a).total_cmp(&self.mass(b)));
        let is_split = self.starts.iter().any(|start| self.has_valley(start, &self.starts[0]));
        if let Some(only) =
            heaviest.filter(|own| self.mass(own) > self.usual_mass(&near) + NEGLIGIBLE)
        {
            self.starts = vec![self.end(only)?];
            ledger.rest(|rest| self.adapt(rest))?;
        } else if is_split || !far.is_empty() {
            // Proposals that span the modes jump between them, and pairs that start apart show how often.
            near.extend(far.iter().cycle().take(near.len().max(far.len())).cloned());
            self.starts = near.iter().map(|chain| self.end(chain)).collect::<Result<_>>()?;
            self.proposal = NormalStep::with_covariance(&self.pooled(&near))
                .map_or(self.proposal.clone(), |wide| wide.for_a_walk());
        }
        let meetings = ledger.rest(|rest| Meetings::on(&self, rest))?;
        Ok(Survey {
            starts: self.starts.iter().map(|start| start.to_vec()).collect(),
            proposal_factor: self.proposal.factor,
            has_far_mode: !far.is_empty(),
            steps: ledger.spent(),
            schedule: meetings.schedule(),
            meetings: Some(meetings),
        })
    }

    /// The same walk with a survey's starts and proposals.
    pub(super) fn surveyed(mut self, survey: &Survey) -> Result<Self> {
        self.starts =
            survey.starts.iter().map(|start| self.position(start)).collect::<Result<_>>()?;
        self.proposal.factor.clone_from(&survey.proposal_factor);
        Ok(self)
    }

    /// The scouts' chains that ended in a mode that counts, away from these `near` ones.
    fn scout(&self, near: &[Vec<f64>], ledger: &mut Ledger) -> Result<Vec<Vec<f64>>> {
        let (seen, _) = Sample::pilot(1, &Scouts(self), Pilot::Scouts, ledger)?;
        let usual = self.usual_mass(near);
        let is_far = |chain: &&[f64]| {
            let (mass, Ok(end)) = (self.mass(chain), self.end(chain)) else { return false };
            mass > usual + NEGLIGIBLE
                || mass > usual - NEGLIGIBLE
                    && self.starts.iter().all(|start| self.has_valley(start, &end))
        };
        let chains = seen[0].chunks_exact(Chains { walk: self }.outputs());
        Ok(chains.filter(is_far).map(<[_]>::to_vec).collect())
    }

    /// About the logarithm of the mass of the mode that a chain is in: its height times its volume.
    fn mass(&self, chain: &[f64]) -> f64 {
        let dimension = self.proposal.dimension();
        let entry = |index: usize| {
            let (a, b) = (index / dimension, index % dimension);
            chain[1 + 2 * dimension + a.max(b) * (a.max(b) + 1) / 2 + a.min(b)]
        };
        let covariance = Vec::from_iter((0..dimension * dimension).map(entry));
        let Ok((shape, end)) =
            NormalStep::with_covariance(&covariance).and_then(|own| Ok((own, self.end(chain)?)))
        else {
            return f64::NEG_INFINITY;
        };
        let volume = (0..dimension).map(|row| libm::log(shape.conditional_deviation(row)));
        end.log_density + volume.sum::<f64>()
    }

    fn usual_mass(&self, chains: &[Vec<f64>]) -> f64 {
        let mut masses = Vec::from_iter(chains.iter().map(|chain| self.mass(chain)));
        masses.sort_by(f64::total_cmp);
        masses[masses.len() / 2]
    }

    fn has_valley(&self, a: &Position, b: &Position) -> bool {
        const PLACES: u32 = 16;
        (1..PLACES).any(|place| {
            let share = f64::from(place) / f64::from(PLACES);
            let between = Vec::from_iter(a.iter().zip(b.iter()).map(|(a, b)| a + share * (b - a)));
            (self.log_density)(&between) < a.log_density.min(b.log_density) - VALLEY
        })
    }
}

/// The routine whose one value has a chain from each of some far-off points. One that got nowhere is all zeros.
struct Scouts<'a, F>(&'a RandomWalk<F>);

impl<F: Fn(&[f64]) -> f64 + Sync> Routine for Scouts<'_, F> {
    fn outputs(&self) -> usize {
        SCOUTS * Chains { walk: self.0 }.outputs()
    }

    fn cost(&self) -> u64 {
        2 * SCOUTS as u64 * Chains { walk: self.0 }.cost()
    }

    fn sample(&self, _: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        let RandomWalk { log_density, starts, proposal, .. } = self.0;
        // So far out a formula may overflow, where no chain of the run would go.
        let tolerant = |at: &[f64]| {
            Some(log_density(at))
                .filter(|&value| value < f64::INFINITY)
                .unwrap_or(f64::NEG_INFINITY)
        };
        let centre = &starts[0];
        let mut points = vec![(Vec::from_iter(centre.iter().map(|x| -x)), 1.0)];
        for reach in REACHES {
            let mut point = centre.to_vec();
            proposal.sample_scaled(centre, reach, &mut point, context.stream());
            let opposite = centre.iter().zip(&point).map(|(centre, x)| 2.0 * centre - x).collect();
            points.extend([(opposite, reach / 4.0), (point, reach / 4.0)]);
        }
        let each = values.len() / SCOUTS;
        for ((point, scale), value) in points.iter().zip(values.chunks_exact_mut(each)) {
            let Ok(walk) = RandomWalk::new(tolerant, point) else { continue };
            let mut walk = walk.with_proposal(proposal.scaled(*scale))?;
            // The first chain finds a mode, and the second measures it.
            let first = Chains { walk: &walk }.run(context)?;
            (walk.starts, walk.proposal) =
                (vec![walk.end(&first)?], walk.proposal.scaled(first[0]));
            value.copy_from_slice(&Chains { walk: &walk }.run(context)?);
        }
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        self.0.step_cost()
    }
}
