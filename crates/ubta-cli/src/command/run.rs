//! `ubta run`.

use std::ffi::OsString;

use ubta::{Draws, Error, ModelFile, Outcome, Settings, Simulation, Threads, render};

use super::report;
use crate::args::{ModelArgs, OutputArgs, RunArgs};
use crate::console::{self, Bar};
use crate::outputs;
use crate::signals::{self, abandoning, interruptible};

pub fn run(args: &RunArgs, words: &[OsString]) -> Result<(), Error> {
    let (settings, threads, bar) =
        (args.settings(), interruptible(args.machine.driver()?)?, Bar::new());
    let work = if args.cluster.mpi { on_ranks } else { alone };
    let done = work(args, &settings, &bar.watch(threads.clone()));
    drop(bar);
    let Some((simulation, outcome)) =
        done.map_err(|error| signals::with_advice(error, &settings))?
    else {
        let shard = args.cluster.shard.filter(|_| args.output.json);
        return shard.map_or(Ok(()), |part| console::print(&render::shard(part)));
    };
    // Each output is tried even if another fails, and the page, which needs a further run, is last.
    let printed = present(&outcome, &args.output);
    let saved =
        args.cluster.save_plan.iter().try_for_each(|path| simulation.save_plan(&outcome, path));
    let drawn = args.draws.iter().filter(|_| !outcome.is_partial()).try_for_each(|path| {
        let text = simulation.draws(&outcome, &threads)?.to_csv();
        let unwritten =
            |error| Error::unwritten(format!("cannot write {}: {error}", path.display()));
        ubta::parallel::write_whole(path, text.as_bytes()).map_err(unwritten)?;
        console::tell(&format!("{}\n", Draws::CAVEAT));
        Ok(())
    });
    let written = report::write(&args.output.page, (words, outcome.budget()), |heading| {
        let profile = match outcome.is_partial() {
            true => Err(signals::partial()),
            false => {
                let bar = Bar::new();
                simulation.profile_for_report(&outcome, &bar.watch(threads.clone()))
            }
        };
        render::page(&outcome, Some(profile.as_ref()), heading)
    });
    printed.and(saved).and(drawn).and(written)?;
    let is_cut =
        outcome.is_partial() || args.output.page.report.is_some() && threads.is_cancelled();
    if is_cut { Err(signals::with_advice(signals::partial(), &settings)) } else { Ok(()) }
}

/// What this process has to show: nothing if it wrote a shard, or is an MPI rank other than 0.
type Done = Result<Option<(Simulation, Outcome)>, Error>;

/// Whether the run is to write a plan, and whether draws.
fn writes(args: &RunArgs) -> [bool; 2] {
    [args.cluster.save_plan.is_some(), args.draws.is_some()]
}

fn read(
    model: &ModelArgs,
    settings: &Settings,
    [saves_plan, has_draws]: [bool; 2],
) -> Result<ModelFile, Error> {
    let file = model.read()?;
    has_draws.then(|| Draws::check(&file)).transpose()?;
    settings.check_for_table(&file, saves_plan).map(|()| file)
}

fn alone(args: &RunArgs, settings: &Settings, threads: &Threads) -> Done {
    let shard = args.cluster.shard.zip(args.cluster.shard_file.as_ref());
    // The time's trials could be long, so this is not left until after them.
    shard.map(|_| settings.check_for_shards()).transpose()?;
    outputs::check(args)?;
    let (model, own, writes) = (args.model.clone(), settings.clone(), writes(args));
    let simulation = abandoning(threads, move |threads| {
        Simulation::new(&read(&model, &own, writes)?, &own, threads)
    })?;
    match shard {
        Some((part, path)) => simulation.run_shard(part, path, threads).map(|()| None),
        None => simulation.run(threads).map(|outcome| Some((simulation, outcome))),
    }
}

#[cfg(feature = "mpi")]
fn on_ranks(args: &RunArgs, settings: &Settings, threads: &Threads) -> Done {
    let file = |leads| {
        if leads { outputs::check(args) } else { Ok(()) }
            .and_then(|()| read(&args.model, settings, writes(args)))
    };
    Simulation::run_on_ranks(file, settings, threads)
}

#[cfg(not(feature = "mpi"))]
fn on_ranks(_: &RunArgs, _: &Settings, _: &Threads) -> Done {
    Err(Error::usage("this ubta was built without MPI").with_help(
        "install an MPI library and libclang, and build it with \
         `cargo install --path crates/ubta-cli --features mpi`. --shard needs neither",
    ))
}

/// Prints the result in the form that was asked for, and then its warnings.
pub fn present(outcome: &Outcome, output: &OutputArgs) -> Result<(), Error> {
    console::print(&match output {
        OutputArgs { json: true, .. } => outcome.to_json(),
        OutputArgs { csv: true, .. } => outcome.to_csv(),
        _ => outcome.to_string(),
    })?;
    if output.csv {
        console::tell(&render::remarks(outcome));
    }
    console::tell(&render::warnings(&outcome.warnings()));
    Ok(())
}
