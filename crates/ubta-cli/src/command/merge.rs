//! `ubta merge`.

use std::panic::{self, AssertUnwindSafe};

use ubta_core::{Error, Isa, Lanes, Process};
use ubta_parallel::Merged;

use super::report;
use super::run::present;
use crate::args::MergeArgs;
use crate::cluster::replay;
use crate::failure::Failure;
use crate::outputs;
use crate::study::Study;

pub fn merge(args: &MergeArgs) -> Result<(), Failure> {
    let page = args.output.report.as_deref();
    page.map(outputs::check_report).transpose()?;
    let merged = Merged::open(&args.shards)?;
    let refuse = |reason| Failure::from(Error::file(args.shards[0].display(), reason));
    let study: Study = merged.saved_run().notes().ok_or_else(|| {
        refuse("was not written by `ubta run`, so only the program that wrote it can merge it")
    })?;
    let show = || {
        let outcome = replay(&study, &StandIn(&study), &merged, || merged.take_saved_plan())?;
        let printed = present(&outcome, &args.output);
        let no_model =
            Failure::usage("shards do not hold the model's data: run `ubta bias` for this");
        printed.and(page.map_or(Ok(()), |path| report::write(path, &outcome, Err(&no_model))))
    };
    // All that follows takes a study to be one that `prepare` made, and this one came from a file.
    panic::set_hook(Box::new(|_| {}));
    let shown = panic::catch_unwind(AssertUnwindSafe(show));
    drop(panic::take_hook());
    shown.unwrap_or_else(|_| Err(refuse("is corrupt: its parts contradict one another")))
}

/// What an estimator needs of a process to lay its jobs out.
struct StandIn<'a>(&'a Study);

impl Process for StandIn<'_> {
    fn outputs(&self) -> usize {
        self.0.outputs
    }

    fn lanes(&self, _: usize, _: Isa) -> Box<dyn Lanes + '_> {
        unreachable!("merging runs no block")
    }

    fn step_cost(&self) -> u64 {
        self.0.step_cost
    }
}
