//! One job on one rank: its threads run its blocks, while the calling thread keeps in touch.

use std::any::Any;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use ubta_core::job::{Clash, Job, Merger};
use ubta_core::{Error, Result};

use super::Mpi;
use crate::engine::{Saver, count, lock, missing};
use crate::saved::Entry;
use crate::threads::Queue;
use crate::{Progress, deal};

/// How often ranks compare notes, and so how soon a failure or a cancellation reaches them all.
const TICK: Duration = Duration::from_millis(100);

/// Why a rank stopped.
#[derive(Serialize, Deserialize)]
pub(super) struct Failure {
    pub(super) rank: usize,
    /// The block that gave an error, if that was the cause.
    pub(super) block: Option<u64>,
    pub(super) reason: String,
}

/// What rank 0 knows when all have stopped.
pub(super) struct Outcome {
    pub(super) failure: Option<Failure>,
    /// Its own error in gathering or saving.
    pub(super) own_error: Option<Error>,
}

/// How many of a job's blocks rank 0 has, and those that it lacks.
type Orders = (u64, Vec<Range<u64>>);

/// Checks that all ranks have the same job, and gives them rank 0's orders. Or else its checkpoint holds
/// other work, and they get that file's path and version as an error.
pub(super) fn begin(
    mpi: &Mpi,
    job: &Job<'_>,
    orders: Result<Orders, (String, String)>,
) -> Result<Orders> {
    mpi.world.meet(Entry::new(job).identity().as_bytes())?;
    mpi.world.share(Some(&orders))?.map_err(|(path, version)| Error::replanned(path, &version))
}

/// Runs this rank's share of the blocks that rank 0 lacks, and adds every rank's to `done` on rank 0.
pub(super) fn work(
    mpi: &Mpi,
    job: &Job<'_>,
    wanted: &[Range<u64>],
    done: &mut Merger,
    saver: Option<&dyn Saver>,
) -> Result<Outcome> {
    let Mpi { world, threads } = mpi;
    let saver = saver.filter(|_| world.rank() == 0);
    let (before, todo) = begin(mpi, job, Ok((done.blocks(), missing(done, wanted))))?;
    let hand = if todo.is_empty() {
        Vec::new()
    } else {
        deal(job, world.size()).swap_remove(world.rank())
    };
    let queue = Mutex::new(Queue::new(job, overlap(&hand, &todo), Merger::default()));
    let stop = Arc::new(AtomicBool::new(threads.is_cancelled()));
    let workers = threads.detached(Arc::clone(&stop));
    let mut own_error = None;

    let panic = std::thread::scope(|scope| {
        let _guard = world.abort_on_panic();
        let (working, idle) = mpsc::channel::<()>();
        let (queue, workers) = (&queue, &workers);
        let mut worker = Some(scope.spawn(move || {
            let _working = working;
            workers.empty(job, queue, None);
        }));
        let mut panic = None;
        loop {
            if idle.recv_timeout(TICK) == Err(RecvTimeoutError::Disconnected) {
                panic = panic.or(worker.take().and_then(|worker| worker.join().err()));
            }
            let (finished, failed) = {
                let queue = lock(queue);
                (queue.progress.done, queue.failure.is_some())
            };
            let halt = failed || panic.is_some() || own_error.is_some() || threads.is_cancelled();
            let due = saver.is_some_and(|saver| !todo.is_empty() && saver.take_turn());
            let [busy, halt, due, finished] =
                world.sum([worker.is_some().into(), halt.into(), due.into(), finished as i64]);
            stop.fetch_or(halt > 0, Ordering::Relaxed);
            let total = before + count(&todo);
            threads.observe(Progress { stage: job.stage(), done: before + finished as u64, total });
            if due > 0 || busy == 0 {
                let gathered = gather(mpi, queue, done);
                let saver = saver.filter(|_| due > 0);
                let saved =
                    gathered.and_then(|()| saver.map_or(Ok(()), |saver| saver.save(done.clone())));
                own_error = own_error.take().or(saved.err());
            }
            if busy == 0 {
                return panic;
            }
        }
    });

    let failure = |block, reason| Failure { rank: world.rank(), block, reason };
    let failed_block = lock(&queue).failure.take();
    let ours = (own_error.as_ref().map(|error| failure(None, error.to_string())))
        .or(panic.map(|panic| failure(None, format!("it panicked: {}", message(&*panic)))))
        .or(failed_block.map(|(block, error)| failure(Some(block), error.to_string())));
    let failure = match world.gather(&ours) {
        Ok(all) => all.into_iter().flatten().min_by_key(|failure| failure.block),
        Err(error) => Some(failure(None, error.to_string())),
    };
    Ok(Outcome { failure, own_error })
}

/// Moves the blocks that each rank has finished to rank 0.
fn gather(mpi: &Mpi, queue: &Mutex<Queue>, done: &mut Merger) -> Result<()> {
    let ours = std::mem::take(&mut lock(queue).done);
    for (rank, theirs) in mpi.world.gather(&ours)?.into_iter().enumerate() {
        done.absorb(theirs).map_err(|Clash { block, .. }| {
            Error::rank(rank, format_args!("it ran block {block} again"))
        })?;
    }
    Ok(())
}

/// The blocks that are in both lists of ranges, each of which is in order.
fn overlap(hand: &[Range<u64>], todo: &[Range<u64>]) -> Vec<Range<u64>> {
    let within = |piece: &Range<u64>| {
        let Range { start, end } = *piece;
        let from = todo.partition_point(|range| range.end <= start);
        let touching = todo[from..].iter().take_while(move |range| range.start < end);
        touching.map(move |range| range.start.max(start)..range.end.min(end))
    };
    hand.iter().flat_map(within).collect()
}

fn message(panic: &(dyn Any + Send)) -> &str {
    let formatted = || panic.downcast_ref::<String>().map(String::as_str);
    panic.downcast_ref::<&str>().copied().or_else(formatted).unwrap_or("no message")
}
