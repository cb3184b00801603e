//! ULR as an unbiased routine, whose values are drawn side by side on the lanes.

use rand::RngExt;

use super::correction::Pairs;
use super::runs::Runs;
use super::{Correction, Draws, Plan};
use crate::job::{Context, Summary};
use crate::means::{Routine, SingleTerms};
use crate::multilevel::{LevelSource, Levels};
use crate::summary::Cell;
use crate::{Error, Process, Result};

impl Plan {
    /// ULR as a [`Routine`], for [functions of means](crate::means): a value is one run's average, plus Z/q
    /// with probability q. Where the plan fixes the number of corrections, q is that over its replications.
    ///
    /// # Errors
    ///
    /// If the plan is not valid, or has no correction.
    pub fn routine<'a>(&self, process: &'a dyn Process) -> Result<impl Routine + use<'a>> {
        self.check()?;
        match self.correction {
            Some(_) => Ok(Ulr::new(process, self)),
            None => Err(Error::parameter("the plan", "LR", "one with corrections")),
        }
    }
}

impl Correction {
    /// q, the chance that a value of the routine gets a correction.
    pub(super) fn share(&self, replications: u64) -> f64 {
        let each_run = |count: u64| (count as f64 / replications as f64).min(1.0);
        match self.draws {
            Draws::Random(share) => share,
            Draws::Fixed(count) => each_run(count),
            Draws::Stratified { repeats, each } => each_run(each * u64::from(repeats)),
        }
    }
}

pub(super) struct Ulr<'a> {
    /// They hold the process and its controls, which the runs use too.
    pairs: Pairs<'a>,
    plan: Plan,
    /// `None` gives plain runs, which will do for a pilot.
    corrections: Option<Corrections>,
    /// Whether the runs' and the corrections' own statistics go into the job's summary, to be checked.
    pub(super) watched: bool,
}

struct Corrections {
    levels: Levels,
    share: f64,
    limit: u64,
}

impl<'a> Ulr<'a> {
    pub(super) fn new(process: &'a dyn Process, plan: &Plan) -> Self {
        let window = plan.burn_in..plan.length;
        let corrections = plan.correction.as_ref().map(|correction| Corrections {
            levels: correction.levels.clone(),
            share: correction.share(plan.replications),
            limit: correction.step_limit.unwrap_or(u64::MAX),
        });
        let pairs = Pairs::new(process, plan, vec![window]);
        Self { pairs, plan: plan.clone(), corrections, watched: false }
    }
}

impl Routine for Ulr<'_> {
    fn outputs(&self) -> usize {
        self.pairs.process.outputs()
    }

    fn cost(&self) -> u64 {
        let corrections = self.corrections.as_ref().map_or(0.0, |corrections| {
            let Corrections { levels, share, .. } = corrections;
            share * self.pairs.lag as f64 * (levels.mean_doubling().min(1e3) + 1.0)
        });
        self.plan.length.saturating_add(corrections as u64)
    }

    fn sample(&self, count: usize, context: &mut Context, values: &mut [f64]) -> Result<()> {
        let (pairs, mut seen) = (&self.pairs, Summary::default());
        let runs = Runs::new(pairs.process, count as u64, &self.plan);
        runs.sample((pairs.process, pairs.controls.as_ref()), context, &mut seen, values)?;
        if self.watched {
            context.observed.merge(seen);
        }
        let Some(Corrections { levels, share, limit }) = &self.corrections else {
            return Ok(());
        };
        let corrected = (0..count).filter(|_| context.choices.random_bool(*share)).collect();
        let source: &dyn LevelSource = if self.watched { &Watched(pairs) } else { pairs };
        let terms = SingleTerms { source, levels, first: 0, share: *share, limit: *limit };
        terms.add(corrected, count, context, values)
    }

    fn step_cost(&self) -> u64 {
        self.pairs.process.step_cost()
    }
}

/// Pairs whose differences also go into the job's summary.
struct Watched<'a>(&'a Pairs<'a>);

impl LevelSource for Watched<'_> {
    fn outputs(&self) -> usize {
        self.0.outputs()
    }

    fn cost(&self, level: u32) -> Option<u64> {
        self.0.cost(level)
    }

    fn sample(
        &self,
        level: u32,
        count: usize,
        context: &mut Context,
        out: &mut [f64],
    ) -> Result<()> {
        self.0.sample(level, count, context, out)?;
        context.observed.record(Cell::Corrections(level), count, out);
        Ok(())
    }
}
