//! A Hamiltonian kernel that has been fitted: as plain data, and ready to run.

use serde::{Deserialize, Serialize};

use super::chains::{Chains, Landscape};
use super::controls::Control;
use super::metric::{Metric, Whitening};
use super::pairs::{Read, Values};
use super::transition::Transition;
use super::{Gradient, LANES};
use crate::error::require;
use crate::job::Context;
use crate::mcmc::Schedule;
use crate::{Isa, Result, Stream};

/// What the pilot chose. Saved runs hold these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Leapfrog {
    pub(super) metric: Metric,
    /// How many leapfrog steps a trajectory has.
    pub leaps: u64,
    /// Their usual size, in standard deviations of the target.
    pub size: f64,
    /// About how many more gradients a transition takes, for trajectories that are tried again.
    pub(super) retried: u64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) controls: Vec<Control>,
}

impl Leapfrog {
    /// About how many gradients a transition takes.
    pub fn gradients(&self) -> u64 {
        self.leaps.saturating_add(1).saturating_add(self.retried)
    }

    /// Whether its metric has correlations.
    pub fn is_dense(&self) -> bool {
        self.metric.factor.len() > self.metric.centre.len()
    }

    /// Each variable's standard deviation, roughly.
    pub(in crate::mcmc) fn deviations(&self) -> Vec<f64> {
        self.metric.deviations()
    }

    /// About how many times smaller a control variate makes this output's variance, if it has one.
    pub(in crate::mcmc) fn gain(&self, output: usize) -> Option<f64> {
        self.controls.iter().find(|own| own.output == output).map(|own| own.gain)
    }
}

pub(in crate::mcmc) struct Kernel<'a> {
    target: &'a dyn Gradient,
    whitening: Whitening,
    /// A chain starts from one of these lanes, at random.
    starts: Chains,
    leapfrog: Leapfrog,
}

impl<'a> Kernel<'a> {
    pub(in crate::mcmc) fn new(
        target: &'a dyn Gradient,
        leapfrog: &Leapfrog,
        starts: &[Vec<f64>],
    ) -> Result<Self> {
        let size = target.dimension();
        let fits = leapfrog.metric.fits(size)
            && (1..=1 << 20).contains(&leapfrog.leaps)
            && starts.iter().map(Vec::len).chain([size]).all(|own| own == size)
            && !starts.is_empty();
        require(fits, "the Hamiltonian sampler", "for another model", "for this one")?;
        let whitening = Whitening::new(leapfrog.metric.clone());
        let landscape = Landscape { target, whitening: &whitening, isa: Isa::best() };
        let starts = Chains::at(landscape, &leapfrog.metric.whiten(starts));
        (0..starts.lanes).try_for_each(|own| starts.require_finite(target, own))?;
        Ok(Self { target, whitening, starts, leapfrog: leapfrog.clone() })
    }

    pub(super) fn dimension(&self) -> usize {
        self.target.dimension()
    }

    /// The gradients of one transition. Each counts as a step.
    pub(super) fn cost(&self) -> u64 {
        self.leapfrog.gradients()
    }

    pub(in crate::mcmc) fn step_cost(&self) -> u64 {
        super::step_cost(self.target) + self.whitening.cost()
    }

    pub(super) fn landscape(&self, isa: Isa) -> Landscape<'_> {
        Landscape { target: self.target, whitening: &self.whitening, isa }
    }

    pub(super) fn start(&self, lanes: usize, stream: &mut Stream) -> Chains {
        let pick = |_| stream.word().index(self.starts.lanes as u32);
        self.starts.picked(&Vec::from_iter((0..lanes).map(pick)))
    }

    pub(super) fn transition(&self, lanes: usize) -> Transition {
        Transition::new(self.dimension(), lanes, (self.leapfrog.leaps, self.leapfrog.size))
    }

    /// The estimator of the means of so many columns. `of_means` gives the one that is each output's mean, if any is.
    pub(in crate::mcmc) fn values(
        self,
        schedule: Schedule,
        (columns, read): (usize, Box<Read<'a>>),
        of_means: &[Option<usize>],
    ) -> Values<'a> {
        let control =
            |own: &Control| Some(Control { output: (*of_means.get(own.output)?)?, ..own.clone() });
        let controls = self.leapfrog.controls.iter().filter_map(control).collect();
        Values { kernel: self, schedule, columns, read, controls }
    }

    /// So many plain chains. A call moves them so many transitions, and gives a row of at least as many lanes for each
    /// variable.
    pub(in crate::mcmc) fn plain(
        self,
        count: usize,
        stream: &mut Stream,
    ) -> impl FnMut(u64, &mut Context) -> Result<Vec<f64>> + use<'a> {
        let lanes = count.next_multiple_of(LANES);
        let (mut chains, mut transition) = (self.start(lanes, stream), self.transition(lanes));
        move |transitions, context| {
            for _ in 0..transitions {
                let landscape = self.landscape(context.isa());
                let gradients = transition.run(landscape, &mut chains, None, context.stream())?;
                context.spend(count as u64 * gradients)?;
            }
            Ok(chains.points.to_vec())
        }
    }
}
