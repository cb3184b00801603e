//! Work on a thread of its own, while the caller's watches for Ctrl-C and shows progress.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use ubta::{Error, Result, Stage, Status, Threads};
use ubta_cli::{STACK_BYTES, args::MachineArgs};

use crate::failure;

/// How often the caller looks for a signal.
const TICK: Duration = Duration::from_millis(50);

/// How long it waits for interrupted work to stop. Work that is reading a large file takes longer, and ends alone.
const GRACE: Duration = Duration::from_millis(200);

/// How long a search has for a short run of its best so far.
const LAST_RUN: Duration = Duration::from_secs(2);

/// What work does once it is interrupted.
#[derive(Clone, Copy, PartialEq)]
pub enum Interrupted {
    IsLeft,
    /// It writes a checkpoint, which the caller waits for.
    Saves,
    /// It gives what it has, which takes the place of the exception.
    GivesItsBest,
}

/// What joins the work to its caller.
#[derive(Clone, Default)]
pub struct Watch {
    cancel: Arc<AtomicBool>,
    /// Whether the job is the main one, and the share of it that is done.
    progress: Arc<Mutex<(bool, f64)>>,
    /// A search's best setting so far.
    best: Arc<Mutex<String>>,
}

impl Watch {
    pub fn tell(&self, best: &str) {
        best.clone_into(&mut self.best.lock().unwrap_or_else(PoisonError::into_inner));
    }

    /// Each call has a pool of its own. A forked child would have a shared pool, but none of its threads.
    pub fn threads(&self, machine: &MachineArgs) -> Result<Threads> {
        let cores = || thread::available_parallelism().map_or(1, |cores| cores.get() as u64);
        let machine = MachineArgs {
            threads: Some(machine.threads.unwrap_or_else(cores)),
            isa: machine.isa.clone(),
        };
        let shared = Arc::clone(&self.progress);
        Ok(machine.driver()?.with_cancel(Arc::clone(&self.cancel)).with_progress(move |now| {
            let share = now.done as f64 / now.total.max(1) as f64;
            *shared.lock().unwrap_or_else(PoisonError::into_inner) =
                (now.stage == Stage::Main, share);
        }))
    }
}

/// Quick work, with any panic as an error.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> PyResult<T> {
    panic::catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| Err(internal(&*panic)))
        .map_err(failure)
}

fn internal(panic: &(dyn Any + Send)) -> Error {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause was given");
    Error::new(Status::NoEstimate, "internal", format!("ubta has a fault of its own: {cause}"))
}

/// Does the work without the GIL.
pub fn run<T: Send + 'static>(
    progress: &Bound<PyAny>,
    interrupted: Interrupted,
    work: impl FnOnce(&Watch) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (py, watch, start) = (progress.py(), Watch::default(), Instant::now());
    let (sender, mut receiver) = mpsc::channel();
    let own = watch.clone();
    thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || sender.send(guarded(|| work(&own))).is_ok())?;
    let mut wait = |time| {
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(time))
    };
    loop {
        match wait(TICK) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Disconnected) => return Err(failure(internal(&()))),
            Err(RecvTimeoutError::Timeout) => {}
        }
        let (is_main, share) = *watch.progress.lock().unwrap_or_else(PoisonError::into_inner);
        let best = watch.best.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let seconds = start.elapsed().as_secs_f64();
        if let Err(error) =
            py.check_signals().and_then(|()| progress.call1((seconds, is_main, share, best)))
        {
            watch.cancel.store(true, Ordering::Relaxed);
            let gives = interrupted == Interrupted::GivesItsBest
                && error.is_instance_of::<PyKeyboardInterrupt>(py);
            return match wait(match interrupted {
                Interrupted::Saves => Duration::MAX,
                _ if gives => LAST_RUN,
                _ => GRACE,
            }) {
                Ok(Ok(best)) if gives => Ok(best),
                _ => Err(error),
            };
        }
    }
}
