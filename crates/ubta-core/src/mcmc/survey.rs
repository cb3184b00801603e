//! All that pilots settle about a random walk, as plain data, after a search for modes that its start does not lead to.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::adapt::Chains;
use super::{CoupledKernel, Leapfrog, Meetings, NormalStep, RandomWalk, Schedule};
use crate::job::{Context, LONGEST_BLOCK, Summary, Work};
use crate::means::Routine;
use crate::pilot::{Ledger, Pilot};
use crate::summary::Cell;
use crate::{Moments, Result, Stream, Warning};

/// Scouts start so many proposals' lengths away, on both sides. One more starts at the mirror image about zero.
pub(super) const REACHES: [f64; 6] = [4.0, 8.0, 16.0, 64.0, 256.0, 4096.0];

/// A mode whose mass is below another's by this logarithm, about a thousandfold, does not count beside it.
pub(super) const NEGLIGIBLE: f64 = 7.0;

/// A sampler's proposals and starts, and its meeting times with those. Shards hold these names.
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
    /// If it is set, there are no proposals of a random walk.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hamiltonian: Option<Leapfrog>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Warning>,
}

impl Survey {
    /// The same with twice the burn-in and the lag, in the same length. A value with a correction can leave a function's
    /// domain, as a variance that comes out negative does, and this makes such values far rarer.
    pub(super) fn for_functions(mut self) -> Self {
        self.schedule.burn_in *= 2;
        self.schedule.lag *= 2;
        self.schedule.length = self.schedule.length.max(2 * self.schedule.burn_in);
        self
    }

    /// What the plan of a saved job holds of it.
    pub(super) fn choices(&self) -> Value {
        let Self { starts, proposal_factor, schedule, hamiltonian, .. } = self;
        let mut own =
            json!({ "starts": starts, "proposal_factor": proposal_factor, "schedule": schedule });
        hamiltonian.iter().for_each(|leapfrog| own["hamiltonian"] = json!(leapfrog));
        own
    }
}

impl<F: Fn(&[f64]) -> f64 + Sync> RandomWalk<F> {
    /// [`tune`](Self::tune), a search for other modes, and [`Meetings::pilot`].
    pub(super) fn survey(mut self, ledger: &mut Ledger) -> Result<Survey> {
        let mut near = self.adapt(ledger)?;

        let far = self.scout(&near, ledger)?;
        let heaviest = far.iter().max_by(|a, b| self.mass(a).total_cmp(&self.mass(b)));
        let pairs = self.starts.chunks(1).map(|start| (start, self.starts[0].clone()));
        let is_split = self.parted(pairs.collect(), ledger)?.contains(&true);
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
            hamiltonian: None,
            warnings: Vec::new(),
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
        let scouts = Scouts::new(self, ledger.request.seed);
        ledger.require_room(scouts.blocks() * scouts.expected_steps(0))?;
        let chains = scouts.ends(ledger)?;
        let usual = self.usual_mass(near);
        let (mut counting, mut pairs) = (Vec::new(), Vec::new());
        for chain in chains {
            let (mass, Ok(end)) = (self.mass(&chain), self.end(&chain)) else { continue };
            if mass > usual - NEGLIGIBLE {
                // A far heavier mode needs no valley.
                pairs.push((if mass > usual + NEGLIGIBLE { &[] } else { &self.starts[..] }, end));
                counting.push(chain);
            }
        }
        let verdicts = counting.into_iter().zip(self.parted(pairs, ledger)?);
        Ok(verdicts.filter_map(|(chain, is_far)| is_far.then_some(chain)).collect())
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
}

/// The job with a block for each of some far-off points, whose value of [`Chains`] it records unless that got nowhere.
struct Scouts<'a, F> {
    walk: &'a RandomWalk<F>,
    /// Each with the scale of its first proposals.
    points: Vec<(Vec<f64>, f64)>,
    /// How many chains a block runs, each from the end of the last. The first finds a mode, and the second measures it.
    legs: u64,
}

impl<'a, F: Fn(&[f64]) -> f64 + Sync> Scouts<'a, F> {
    /// The second chain of each scout that got somewhere. If the two are long, each is a job of its own.
    fn ends(mut self, ledger: &mut Ledger) -> Result<Vec<Vec<f64>>> {
        if self.expected_steps(0).saturating_mul(self.walk.step_cost()) > LONGEST_BLOCK / 2 {
            self.legs = 1;
            let end = 1..=self.walk.proposal.dimension();
            let next = |(scout, chain): (usize, Vec<f64>)| {
                (chain[end.clone()].to_vec(), self.points[scout].1 * chain[0])
            };
            self.points = self.chains(ledger)?.into_iter().map(next).collect();
        }
        if self.points.is_empty() {
            return Ok(Vec::new());
        }
        Ok(self.chains(ledger)?.into_iter().map(|(_, chain)| chain).collect())
    }

    /// Runs the job, and gives each chain with the number of its scout.
    fn chains(&self, ledger: &mut Ledger) -> Result<Vec<(usize, Vec<f64>)>> {
        let seen = ledger.run(Pilot::Scouts, self, &("scouts", self.expected_steps(0)))?;
        let chain = |scout| {
            Vec::from_iter(seen.entries(Cell::Pilot(scout as u32)).iter().map(Moments::mean))
        };
        let outputs = Chains { walk: self.walk }.outputs();
        let chains = (0..self.points.len()).map(chain).enumerate();
        Ok(chains.filter(|(_, own)| own.len() == outputs).collect())
    }

    fn new(walk: &'a RandomWalk<F>, seed: u64) -> Self {
        let (centre, mut stream) = (&walk.starts[0], Stream::new(!seed));
        let mut points = vec![(Vec::from_iter(centre.iter().map(|x| -x)), 1.0)];
        for reach in REACHES {
            let mut point = centre.to_vec();
            walk.proposal.sample_scaled(centre, reach, &mut point, &mut stream);
            let opposite = centre.iter().zip(&point).map(|(centre, x)| 2.0 * centre - x).collect();
            points.extend([(opposite, reach / 4.0), (point, reach / 4.0)]);
        }
        Self { walk, points, legs: 2 }
    }
}

impl<F: Fn(&[f64]) -> f64 + Sync> Work for Scouts<'_, F> {
    fn blocks(&self) -> u64 {
        self.points.len() as u64
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.legs * Chains { walk: self.walk }.cost()
    }

    fn run(&self, block: u64, context: &mut Context) -> Result<Summary> {
        let (RandomWalk { log_density, proposal, .. }, (point, scale)) =
            (self.walk, &self.points[block as usize]);
        // So far out a formula may overflow, where no chain of the run would go.
        let tolerant = |at: &[f64]| {
            Some(log_density(at))
                .filter(|&value| value < f64::INFINITY)
                .unwrap_or(f64::NEG_INFINITY)
        };
        let mut summary = Summary::default();
        let Ok(walk) = RandomWalk::new(tolerant, point) else { return Ok(summary) };
        let mut walk = walk.with_proposal(proposal.scaled(*scale))?;
        let mut chain = Chains { walk: &walk }.run(context)?;
        for _ in 1..self.legs {
            (walk.starts, walk.proposal) =
                (vec![walk.end(&chain)?], walk.proposal.scaled(chain[0]));
            chain = Chains { walk: &walk }.run(context)?;
        }
        summary.record(Cell::Pilot(block as u32), 1, &chain);
        Ok(summary)
    }
}
