//! A run on the ranks of an MPI job. Rank 0 settles the method, keeps any checkpoint, and gets the outcome.

use serde::Serialize;
use serde::de::DeserializeOwned;
use ubta_core::Error as CoreError;
use ubta_modelfile::ModelFile;
use ubta_parallel::{Mpi, Threads};

use super::Work;
use super::saved::{self, replay};
use crate::error::{Error, Result, Status};
use crate::outcome::Outcome;
use crate::prepare::Prepared;
use crate::settings::Settings;

/// Rank 0's part. `threads` gives the threads for the work itself, which come back with the outcome.
pub fn lead(
    prepared: &Prepared,
    settings: &Settings,
    mpi: &mut Mpi,
    threads: impl FnOnce() -> Result<Threads>,
) -> Result<(Outcome, Threads)> {
    // Before any work, a rank can only have failed on what it was given.
    let bad_input = |error: CoreError| Error { status: Status::BadInput, ..error.into() };
    let run = saved::run(settings, prepared, None)?;
    let settled = mpi.share(|| Ok(prepared.study.clone()));
    settled.and_then(|_| mpi.agree(&run)).map_err(bad_input)?;
    let threads = threads()?;
    mpi.set_threads(threads.clone());
    let mpi = &*mpi;
    let outcome =
        Work { prepared, settings, engine: mpi }.run(|saved| mpi.share(|| Ok(saved)).ok()?)?;
    Ok((outcome, threads))
}

/// Any other rank's part.
pub fn help(
    file: Result<ModelFile>,
    settings: &Settings,
    mpi: &mut Mpi,
    threads: impl FnOnce() -> Result<Threads>,
) -> Result<()> {
    let study = receive(mpi)?;
    let prepared = Prepared::like(&file?, settings, study)?;
    mpi.agree(&saved::run(settings, &prepared, None)?)?;
    mpi.set_threads(threads()?);
    replay(&prepared, mpi, || receive(mpi).ok()?, None).map(drop)
}

fn receive<T: Serialize + DeserializeOwned>(mpi: &Mpi) -> Result<T, CoreError> {
    mpi.share(|| unreachable!("only rank 0 makes the value"))
}
