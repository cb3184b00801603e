//! Where a run's blocks go: to threads or MPI ranks, through a checkpoint, or into a shard.

#[cfg(feature = "mpi")]
mod ranks;
mod saved;
mod start;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM};
use ubta_core::{Driver, Error};
use ubta_parallel::{Checkpoint, Engine, Part, Run, Shard, Threads};

use self::saved::Saved;
pub use self::saved::replay;
use crate::args::RunArgs;
use crate::failure::{Failure, Status};
use crate::outcome::Outcome;
use crate::prepare::Prepared;

/// What this process has to show for its work.
pub enum Work {
    Estimated(Box<(Prepared, Outcome)>),
    /// It wrote this shard.
    Shard(Part),
    /// It is an MPI rank other than 0. It says nothing and exits with success, since `mpirun` would answer
    /// a failure by killing rank 0 before that has said why.
    #[cfg_attr(not(feature = "mpi"), expect(dead_code))]
    Helped,
}

/// Prepares and evaluates a run, in the way that its flags ask for.
pub fn work(args: &RunArgs, threads: Threads) -> Result<Work, Failure> {
    if args.cluster.mpi {
        #[cfg(feature = "mpi")]
        return ranks::work(args, threads);
        #[cfg(not(feature = "mpi"))]
        return Err(Failure::usage("this ubta was built without MPI").with_help(
            "install an MPI library and libclang, and build it with \
             `cargo install --path crates/ubta-cli --features mpi`. --shard needs neither",
        ));
    }
    let (prepared, run) = start::start(args, 1, &threads)?;
    finish(args, prepared, run, &interruptible(threads)?, |saved| saved)
}

/// The same threads, stopped by SIGINT and SIGTERM. A second signal does no more, since a batch system may
/// send one to the process and another to its group.
pub fn interruptible(threads: Threads) -> Result<Threads, Failure> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&flag)).map_err(|error| {
            Failure::new(Status::NoEstimate, "system", format!("cannot handle signals: {error}"))
        })?;
    }
    Ok(threads.with_cancel(flag))
}

/// `announce` passes a checkpoint's own plan on to any other processes that share the engine.
fn finish(
    args: &RunArgs,
    prepared: Prepared,
    run: Run,
    engine: &dyn Engine,
    announce: impl Fn(Saved) -> Saved,
) -> Result<Work, Failure> {
    let (flags, study) = (&args.cluster, &prepared.study);
    let checkpoint = flags.checkpoint.as_ref().map(|path| {
        let own = saved::for_checkpoint(args, &prepared)?;
        let checkpoint = Checkpoint::open(path, own, engine).map_err(saved::unusable)?;
        Ok::<_, Failure>(
            flags.checkpoint_every.into_iter().fold(checkpoint, Checkpoint::with_interval),
        )
    });
    let checkpoint = checkpoint.transpose()?;
    let engine = checkpoint.as_ref().map_or(engine, |checkpoint| checkpoint);
    let saved_plan = || announce(checkpoint.as_ref().and_then(Checkpoint::take_saved_plan));
    let process = prepared.process();
    let estimate = |driver: &dyn Driver| replay(study, &process, driver, saved_plan);
    let explain = |failure: Failure| match failure.is_interruption() {
        true => interrupted(args, failure),
        false => failure,
    };

    if let Some((part, path)) = flags.shard.zip(flags.shard_file.as_ref()) {
        let shard = Shard::new(path, part, run, engine)?;
        run_shard(&shard, estimate).map_err(explain)?;
        shard.save()?;
        return Ok(Work::Shard(part));
    }
    let outcome = estimate(engine).map_err(explain)?;
    drop(process);
    Ok(Work::Estimated(Box::new((prepared, outcome))))
}

/// A failure names its measure, which the library's error cannot, so that is what is passed on.
fn run_shard(
    shard: &Shard<dyn Engine + '_>,
    estimate: impl FnOnce(&dyn Driver) -> Result<Outcome, Failure>,
) -> Result<(), Failure> {
    let mut failure = None;
    let result = shard.run(|driver| {
        failure = estimate(driver).err();
        Err::<(), _>(Error::Cancelled)
    });
    result.map_err(|error| failure.unwrap_or(error.into()))
}

/// Saves the plan, if that was asked for.
pub fn save_plan(args: &RunArgs, prepared: &Prepared, outcome: &Outcome) -> Result<(), Failure> {
    let Some(path) = &args.cluster.save_plan else { return Ok(()) };
    ubta_parallel::save_plan(path, saved::model(prepared), &outcome.plan)
        .map_err(|error| Failure::unwritten(error.to_string()))
}

/// The same failure, with how to go on.
pub fn interrupted(args: &RunArgs, failure: Failure) -> Failure {
    failure.with_help(match &args.cluster.checkpoint {
        Some(path) => format!("the same command goes on from {}", path.display()),
        None => "with --checkpoint FILE, a run can go on from where it stopped".to_owned(),
    })
}
