//! Settles a run's method: from its flags, its checkpoint or a saved plan.

use ubta_parallel::{Checkpoint, Run, Threads};

use super::saved;
use crate::args::RunArgs;
use crate::failure::Failure;
use crate::outputs;
use crate::prepare::Prepared;
use crate::study::{Method, WholePlan};

/// The run, for this many processes that each have such threads.
pub fn start(
    args: &RunArgs,
    processes: u32,
    threads: &Threads,
) -> Result<(Prepared, Run), Failure> {
    let (flags, method) = (&args.cluster, args.method.method()?);
    if flags.shard.is_some() && args.method.time.is_some() {
        return Err(Failure::usage("--time does not go with --shard")
            .with_help("each shard's clock would give it another plan: use --steps"));
    }
    outputs::check(args)?;
    let earlier = flags.checkpoint.as_ref().filter(|path| path.exists());
    let earlier = earlier.map(Checkpoint::saved_run).transpose().map_err(saved::unusable)?;

    let prepared = if let Some(path) = &flags.plan {
        let mut prepared = Prepared::single(&args.model, method)?;
        let mut plan: WholePlan = ubta_parallel::load_plan(path, saved::model(&prepared))?;
        if args.seed_given.0 {
            plan = plan.with_seed(args.method.seed);
        }
        let confidence = args.method.confidence;
        prepared.study.method = Method::Fixed { name: "plan".to_owned(), plan, confidence };
        prepared
    } else if let Some(study) = earlier.and_then(|earlier| earlier.notes()) {
        // If it is another run's, the checkpoint is refused as it is opened.
        Prepared::like(args, study)?
    } else {
        let time = args.method.time.map(|time| time.saturating_mul(processes));
        Prepared::settle(args, time, threads)?
    };
    let run = saved::for_all(args, &prepared)?;
    Ok((prepared, run))
}
