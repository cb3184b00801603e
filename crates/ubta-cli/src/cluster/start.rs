//! Settles a run's method: from its flags, its checkpoint or a saved plan.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use ubta_core::time_average::Plan;
use ubta_parallel::{Checkpoint, Run, Threads};

use super::saved;
use crate::args::RunArgs;
use crate::command::{prepare, prepare_with};
use crate::failure::Failure;
use crate::prepare::Prepared;
use crate::study::{Method, Study};

/// The fields of a [`Study`] that a clock or a trial may have decided, and that so cannot be derived again.
#[derive(Serialize, Deserialize)]
pub struct Settled {
    method: Method,
    trial_steps: u64,
    notes: Vec<String>,
}

impl Settled {
    #[cfg(feature = "mpi")]
    pub fn of(study: &Study) -> Self {
        let Study { method, trial_steps, notes, .. } = study.clone();
        Self { method, trial_steps, notes }
    }

    pub fn prepare(self, args: &RunArgs, threads: &Threads) -> Result<Prepared, Failure> {
        let Self { method, trial_steps, notes } = self;
        let mut prepared = prepare_with(args, method, threads)?;
        prepared.study = Study { trial_steps, notes, ..prepared.study };
        Ok(prepared)
    }
}

/// Each output checks what is at its path now, and so cannot see what another will put there.
fn refuse_shared_files(args: &RunArgs) -> Result<(), Failure> {
    let flags = &args.cluster;
    let outputs = [&flags.checkpoint, &flags.shard_file, &flags.save_plan, &args.output.report];
    let mut seen = HashSet::new();
    for path in outputs.into_iter().flatten() {
        if !seen.insert(std::path::absolute(path).unwrap_or(path.clone())) {
            let message = format!("{} is given for two things to write", path.display());
            return Err(Failure::usage(message).with_help("give each a file of its own"));
        }
    }
    Ok(())
}

/// The run, for this many processes that each have such threads.
pub fn start(
    args: &RunArgs,
    processes: u32,
    threads: &Threads,
) -> Result<(Prepared, Run), Failure> {
    let flags = &args.cluster;
    if flags.shard.is_some() && args.method.time.is_some() {
        return Err(Failure::usage("--time does not go with --shard")
            .with_help("each shard's clock would give it another plan: use --steps"));
    }
    refuse_shared_files(args)?;
    flags.save_plan.as_ref().map(ubta_parallel::check_plan_path).transpose()?;
    let earlier = flags.checkpoint.as_ref().filter(|path| path.exists());
    let earlier = earlier.map(Checkpoint::saved_run).transpose().map_err(saved::unusable)?;

    let prepared = if let Some(path) = &flags.plan {
        let mut prepared = prepare_with(args, args.method.method()?, threads)?;
        let mut plan: Plan = ubta_parallel::load_plan(path, saved::model(&prepared))?;
        if args.seed_given.0 {
            plan.seed = args.method.seed;
        }
        let confidence = args.method.confidence;
        prepared.study.method = Method::Fixed { name: "plan".to_owned(), plan, confidence };
        prepared
    } else if let Some(earlier) = earlier {
        match earlier.notes::<Settled>() {
            Some(settled) if saved::was_asked_alike(&earlier, args)? => {
                settled.prepare(args, threads)?
            }
            // It is about to be refused, so no time goes into trials.
            _ => prepare_with(args, args.method.method()?, threads)?,
        }
    } else {
        prepare(args, args.method.time.map(|time| time.saturating_mul(processes)), threads)?
    };
    let run = saved::for_all(args, &prepared)?;
    Ok((prepared, run))
}
