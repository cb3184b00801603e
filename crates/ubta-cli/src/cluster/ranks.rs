//! `--mpi`. Rank 0 settles the method, keeps any checkpoint, and prints.

use serde::Serialize;
use serde::de::DeserializeOwned;
use ubta_core::Error;
use ubta_parallel::{Mpi, Threads};

use super::start::start;
use super::{Work, finish, interruptible, replay, saved};
use crate::args::RunArgs;
use crate::failure::{Failure, Status};
use crate::prepare::Prepared;

pub fn work(args: &RunArgs, threads: Threads) -> Result<Work, Failure> {
    let mut mpi = Mpi::join(threads.clone())?;
    let result =
        if mpi.rank() == 0 { lead(args, &mut mpi, threads) } else { help(args, &mut mpi, threads) };
    if let Err(failure) = &result {
        mpi.fail(failure);
    }
    if mpi.rank() == 0 { result } else { Ok(Work::Helped) }
}

fn lead(args: &RunArgs, mpi: &mut Mpi, threads: Threads) -> Result<Work, Failure> {
    // Before any work, a rank can only have failed on what it was given.
    let bad_input = |error: Error| Failure { status: Status::BadInput, ..error.into() };
    let (prepared, run) = start(args, mpi.size() as u32, &threads)?;
    let settled = mpi.share(|| Ok(prepared.study.clone()));
    settled.and_then(|_| mpi.agree(&run)).map_err(bad_input)?;
    mpi.set_threads(interruptible(threads)?);
    let mpi = &*mpi;
    finish(args, prepared, run, mpi, |saved| mpi.share(|| Ok(saved)).ok()?)
}

fn help(args: &RunArgs, mpi: &mut Mpi, threads: Threads) -> Result<Work, Failure> {
    let prepared = Prepared::like(args, receive(mpi)?)?;
    mpi.agree(&saved::for_all(args, &prepared)?)?;
    mpi.set_threads(interruptible(threads)?);
    replay(&prepared.study, &prepared.process(), mpi, || receive(mpi).ok()?).map(|_| Work::Helped)
}

fn receive<T: Serialize + DeserializeOwned>(mpi: &Mpi) -> Result<T, Error> {
    mpi.share(|| unreachable!("only rank 0 makes the value"))
}
