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
use crate::prepare::{Grid, Prepared};
use crate::settings::Settings;
use crate::study::Study;

/// Rank 0's part.
pub fn lead(prepared: &Prepared, settings: &Settings, mpi: &Mpi) -> Result<Outcome> {
    // Before any work, a rank can only have failed on what it was given.
    let bad_input = |error: CoreError| Error { status: Status::BadInput, ..error.into() };
    let run = saved::run(settings, prepared, None)?;
    let settled = mpi.share(|| Ok(prepared.study.clone()));
    settled.and_then(|_| mpi.agree(&run)).map_err(bad_input)?;
    Work { prepared, settings, engine: mpi }.run(|saved| mpi.share(|| Ok(saved)).ok()?)
}

/// Any other rank's part.
pub fn help(file: Result<ModelFile>, settings: &Settings, mpi: &Mpi) -> Result<()> {
    let (study, file): (Study, _) = (receive(mpi)?, file?);
    // Rank 0 may have a checkpoint from before a posterior had summaries.
    let is_plain = !study.measures().any(|own| own.1.kind.is_spread());
    let file = file.without_summaries().filter(|_| is_plain).unwrap_or(file);
    let prepared = Prepared::like(&Grid::new(&file, &settings.vary, &Threads::all())?, study)?;
    mpi.agree(&saved::run(settings, &prepared, None)?)?;

    replay(&prepared, mpi, || receive(mpi).ok()?, None).map(drop)
}

fn receive<T: Serialize + DeserializeOwned>(mpi: &Mpi) -> Result<T, CoreError> {
    mpi.share(|| unreachable!("only rank 0 makes the value"))
}
