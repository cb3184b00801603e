//! Lays a plan's runs and corrections out as the blocks of a job.

use super::correction::Pairs;
use super::runs::Runs;
use super::{Draws, Plan};
use crate::error::require_outputs;
use crate::job::{Context, Purpose, Stage, Summary, Work};
use crate::multilevel::{Allocation, Batch, batches, binomial};
use crate::random::chacha;
use crate::{Process, Result};

/// The first round has about this many steps of plain runs, and later ones grow by a quarter.
const FIRST_ROUND: u64 = 1 << 27;

/// Some of a plan's corrections, longest first, and then some of its runs.
///
/// An interrupted job can use the corrections of whole rounds only, since a part of a round holds the
/// deep levels without the shallow ones.
pub(super) struct Round {
    /// The first block after this round's corrections.
    pub(super) corrected_at: u64,
    /// How many groups of corrections there are up to here.
    pub(super) groups: u32,
    /// How many replications those stand for.
    pub(super) replications: u64,
}

enum Part {
    Runs(Runs),
    Corrections(Batch),
}

pub(super) struct Layout<'a> {
    pairs: Pairs<'a>,
    /// Each part, with its first block.
    parts: Vec<(u64, Part)>,
    blocks: u64,
    pub(super) rounds: Vec<Round>,
}

impl<'a> Layout<'a> {
    /// The layout of the plan's corrections, and of its runs too if `with_runs`.
    pub(super) fn new(
        process: &'a dyn Process,
        plan: &Plan,
        stage: Stage,
        with_runs: bool,
    ) -> Result<Self> {
        let window = plan.burn_in..plan.length;
        Self::over(process, plan, stage, with_runs, vec![window])
    }

    /// The same, with a correction for each of these windows.
    pub(super) fn over(
        process: &'a dyn Process,
        plan: &Plan,
        stage: Stage,
        with_runs: bool,
        windows: Vec<std::ops::Range<u64>>,
    ) -> Result<Self> {
        plan.check()?;
        require_outputs(process.outputs())?;
        let correction = plan.correction.as_ref();
        let pairs = Pairs::new(process, plan, windows);
        let mut layout = Self { pairs, parts: Vec::new(), blocks: 0, rounds: Vec::new() };
        let mut rng = chacha(stage.key(plan.seed, Purpose::Levels), 0);
        let (mut groups, mut done) = (0, 0);
        while done < plan.replications {
            let until = round_end(plan, process, done);
            if let Some(correction) = correction {
                let (allocation, new_groups, each) = match correction.draws {
                    Draws::Random(share) => {
                        (Allocation::Iid, 1, binomial(until - done, share, &mut rng))
                    }
                    Draws::Fixed(count) => {
                        let due = |runs| {
                            (u128::from(count) * u128::from(runs))
                                .div_ceil(plan.replications.into())
                        };
                        (Allocation::Iid, 1, (due(until) - due(done)) as u64)
                    }
                    Draws::Stratified { repeats, each } => (Allocation::Stratified, repeats, each),
                };
                let limit = correction.step_limit.unwrap_or(u64::MAX);
                let draws = (groups..groups + new_groups, each);
                for batch in batches(
                    &layout.pairs,
                    (&correction.levels, allocation),
                    draws,
                    limit,
                    &mut rng,
                )? {
                    layout.push(batch.blocks(), Part::Corrections(batch));
                }
                groups += new_groups;
            }
            layout.rounds.push(Round { corrected_at: layout.blocks, groups, replications: until });
            if with_runs {
                let runs = Runs::new(process, until - done, plan);
                layout.push(runs.blocks(), Part::Runs(runs));
            }
            done = until;
        }
        Ok(layout)
    }

    fn push(&mut self, blocks: u64, part: Part) {
        self.parts.push((self.blocks, part));
        self.blocks += blocks;
    }

    /// The part that holds a block, and the block's index within it.
    fn find(&self, block: u64) -> (&Part, u64) {
        let (first, part) =
            &self.parts[self.parts.partition_point(|(first, _)| *first <= block) - 1];
        (part, block - first)
    }
}

/// How many replications are done at the end of the round that starts after `done`.
fn round_end(plan: &Plan, process: &dyn Process, done: u64) -> u64 {
    match plan.correction.as_ref().map(|correction| correction.draws) {
        Some(Draws::Random(_) | Draws::Fixed(_)) => {
            let first = FIRST_ROUND / plan.length / process.step_cost().max(1);
            let size = first.max(done / 4).max(1).next_multiple_of(4096);
            if done + size + size / 2 >= plan.replications {
                plan.replications
            } else {
                done + size
            }
        }
        _ => plan.replications,
    }
}

impl Work for Layout<'_> {
    fn blocks(&self) -> u64 {
        self.blocks
    }

    fn expected_steps(&self, block: u64) -> u64 {
        match self.find(block) {
            (Part::Runs(runs), index) => runs.expected_steps(index),
            (Part::Corrections(batch), index) => batch.expected_steps(index),
        }
    }

    fn run(&self, block: u64, context: &mut Context) -> Result<Summary> {
        match self.find(block) {
            (Part::Runs(runs), index) => {
                runs.run((self.pairs.process, self.pairs.controls.as_ref()), index, context)
            }
            (Part::Corrections(batch), index) => batch.run(&self.pairs, index, context),
        }
    }
}
