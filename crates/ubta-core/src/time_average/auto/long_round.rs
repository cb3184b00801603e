//! A round of pairs that is too much for one block. They start afresh, a few in each block.

use serde::Serialize;

use super::round::{Pairing, Round};
use crate::job::{Context, Summary, Work};
use crate::pilot::{Ledger, Pilot};
use crate::summary::Cell;
use crate::time_average::walker::{LEADER, Walker, lanes_for, lanes_that_fit};
use crate::{Process, Result, Side};

/// The plan of its job.
#[derive(Clone, Copy, Serialize)]
pub(super) struct LongRound {
    #[serde(rename = "way")]
    pub(super) pairing: Pairing,
    pub(super) head_start: u64,
    pub(super) window: u64,
    /// 16, or a multiple of 32.
    pub(super) pairs: usize,
}

/// What it saw, how many pairs ended apart in each named variable, and the summary of its job.
pub(super) type Seen = (Round, Vec<f64>, Summary);

impl LongRound {
    fn steps_of_a_pair(&self) -> u64 {
        self.head_start + 2 * self.window
    }

    pub(super) fn steps(&self) -> u64 {
        self.steps_of_a_pair().saturating_mul(self.pairs as u64)
    }

    pub(super) fn run(self, process: &dyn Process, ledger: &mut Ledger) -> Result<Seen> {
        let most = self.pairs.min(32).min(lanes_that_fit(process));
        let width = lanes_for(process, self.steps_of_a_pair(), most);
        let work = Pairs { process, plan: self, width };
        let summary = ledger.run(Pilot::Couplings, &work, &(self, width))?;
        let numbers = |cell| Vec::from_iter(summary.entries(cell).iter().map(|entry| entry.mean()));
        let parts =
            Vec::from_iter((0..work.blocks() as u32).map(|block| numbers(Cell::Pilot(1 + block))));
        let round = Round::joined(self.window, (process.outputs(), width), &parts);
        let apart_in = numbers(Cell::Pilot(0)).into_iter().map(|mean| mean * parts.len() as f64);
        Ok((round, apart_in.collect(), summary))
    }
}

struct Pairs<'a> {
    process: &'a dyn Process,
    plan: LongRound,
    width: usize,
}

impl Work for Pairs<'_> {
    fn blocks(&self) -> u64 {
        (self.plan.pairs / self.width) as u64
    }

    fn expected_steps(&self, _: u64) -> u64 {
        self.plan.steps() / self.blocks()
    }

    fn run(&self, block: u64, context: &mut Context) -> Result<Summary> {
        let LongRound { pairing, head_start, window, .. } = self.plan;
        let mut walker = Walker::new(self.process, self.width, context).coupled(pairing.coupling);
        walker.skip(LEADER, head_start, context)?;
        walker.restart(Side::Follower);
        let round = Round::run(&mut walker, self.process.outputs(), window, context)?;
        let (mut summary, mut apart_in) = (Summary::default(), Vec::new());
        walker.count_apart(&mut apart_in);
        summary.record(Cell::Pilot(0), 1, &apart_in);
        summary.record(Cell::Pilot(1 + block as u32), 1, &round.into_numbers());
        Ok(summary)
    }
}
