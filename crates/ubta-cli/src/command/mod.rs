//! The subcommands.

mod example;
mod merge;
mod optimize;
mod report;
mod run;

use std::ffi::OsString;

use clap::CommandFactory;
use clap_complete::Shell;
use ubta::{Error, Spelling, render};

pub use self::{example::example, merge::merge, optimize::optimize, run::run};
use crate::args::{BiasArgs, Cli, GarchArgs, QueueArgs};
use crate::console::{self, Bar};
use crate::outputs;

pub fn bias(args: &BiasArgs) -> Result<(), Error> {
    let bar = Bar::new();
    let threads = bar.watch(args.machine.driver()?);
    let profile = ubta::bias_profile(&args.model.read()?.model()?, &args.request(), &threads)?;
    drop(bar);
    console::print(&if args.json { profile.to_json() } else { profile.to_string() })?;
    console::tell(&render::warnings(profile.warnings()));
    Ok(())
}

pub fn fit_garch(args: &GarchArgs) -> Result<(), Error> {
    let fitted = ubta::fit_garch(&args.data_file()?, &args.settings())?;
    console::print(&if args.json { fitted.to_json() } else { fitted.model_file() })?;
    console::tell(&render::warnings(fitted.warnings()));
    Ok(())
}

pub fn fit_queue(args: &QueueArgs, words: &[OsString]) -> Result<(), Error> {
    args.page.report.as_deref().map(outputs::check_report).transpose()?;
    let (file, threads) = (args.data_file()?, args.machine.driver()?);
    let fit = ubta::fit_queue_on(&file, &args.settings(), Spelling::Flags, &threads)?;
    console::print(&if args.json { fit.to_json() } else { fit.model_file() })?;
    // The model usually goes to a file, and its check must still be seen.
    let check = if args.json { String::new() } else { fit.to_string() };
    console::tell(&(check + &render::warnings(&fit.warnings())));
    report::write(&args.page, (words, None), |heading| fit.page(heading))
}

pub fn completions(shell: Shell) -> Result<(), Error> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ubta", &mut script);
    console::print(&String::from_utf8_lossy(&script))
}
