//! SIGINT and SIGTERM, and what to say once one has stopped a run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{io, thread};

use signal_hook::consts::{SIGINT, SIGTERM};
use ubta::{CoreError, Error, Settings, Status, Threads};

/// The code of the error that follows a partial result, once that has been printed.
pub const PARTIAL: &str = "partial";

/// How often a signal is looked for, and how long work then has to save itself and stop.
const TICK: Duration = Duration::from_millis(20);
const GRACE: Duration = Duration::from_secs(2);

/// As much as a program's main thread has.
pub const STACK_BYTES: usize = 8 << 20;

/// The same threads, stopped by either signal. A second signal does no more, since a batch system may
/// send one to the process and another to its group.
pub fn interruptible(threads: Threads) -> Result<Threads, Error> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&flag))
            .map_err(|error| system("handle signals", &error))?;
    }
    Ok(threads.with_cancel(flag))
}

/// Does work that may not look at the threads' flag for a long while, as reading a file does. If that has not stopped soon
/// after a signal, it is left behind for the process to end.
pub fn abandoning<T: Send + 'static>(
    threads: &Threads,
    work: impl FnOnce(&Threads) -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let ((working, idle), own) = (mpsc::channel::<()>(), threads.clone());
    let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        let _working = working;
        work(&own)
    });
    let worker = worker.map_err(|error| system("start a thread", &error))?;
    let is_busy = |time| idle.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
    while is_busy(TICK) {
        if threads.is_cancelled() && is_busy(GRACE) {
            return Err(CoreError::Cancelled.into());
        }
    }
    worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn system(action: &str, error: &io::Error) -> Error {
    Error::new(Status::NoEstimate, "system", format!("cannot {action}: {error}"))
}

pub fn partial() -> Error {
    Error::new(Status::Interrupted, PARTIAL, "the run was interrupted")
}

/// The same error, with how to go on if it is an interruption.
pub fn with_advice(error: Error, settings: &Settings) -> Error {
    match &settings.checkpoint {
        _ if error.status() != Status::Interrupted => error,
        Some(path) if !path.exists() => error.with_help("there was nothing to save yet"),
        Some(path) => error.with_help(format!("the same command goes on from {}", path.display())),
        None => error.with_help("with --checkpoint FILE, a run can go on from where it stopped"),
    }
}
