//! SIGINT and SIGTERM, and what to say once one has stopped a run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM};
use ubta::{Error, Settings, Status, Threads};

/// The code of the error that follows a partial result, once that has been printed.
pub const PARTIAL: &str = "partial";

/// The same threads, stopped by either signal. A second signal does no more, since a batch system may
/// send one to the process and another to its group.
pub fn interruptible(threads: Threads) -> Result<Threads, Error> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&flag)).map_err(|error| {
            Error::new(Status::NoEstimate, "system", format!("cannot handle signals: {error}"))
        })?;
    }
    Ok(threads.with_cancel(flag))
}

pub fn partial() -> Error {
    Error::new(Status::Interrupted, PARTIAL, "the run was interrupted")
}

/// The same error, with how to go on if it is an interruption.
pub fn with_advice(error: Error, settings: &Settings) -> Error {
    match &settings.checkpoint {
        _ if error.status() != Status::Interrupted => error,
        Some(path) => error.with_help(format!("the same command goes on from {}", path.display())),
        None => error.with_help("with --checkpoint FILE, a run can go on from where it stopped"),
    }
}
