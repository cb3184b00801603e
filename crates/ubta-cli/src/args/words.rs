//! Flags that come from the Python package, and not from a command line.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, Parser};
use ubta::Error;

use super::{BiasArgs, Cli, Command, Fit, GarchArgs, OptimizeArgs, QueueArgs, RunArgs};

/// The first paragraph of what clap says, on one line.
pub fn usage(error: &clap::Error) -> Error {
    let text = error.to_string();
    let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    Error::usage(cause.split_whitespace().collect::<Vec<_>>().join(" "))
}

fn parse(command: &[&str], flags: Vec<OsString>, file: PathBuf) -> Result<Command, Error> {
    let words = ["ubta"].iter().chain(command).map(OsString::from).chain(flags);
    let parsed = Cli::try_parse_from(words.chain(["--".into(), file.into()]));
    parsed.map(|cli| cli.command).map_err(|error| usage(&in_keywords(error, command)))
}

/// Puts keywords in place of the flags that an error of this `command` is about.
fn in_keywords(mut error: clap::Error, command: &[&str]) -> clap::Error {
    let mut cli = Cli::command();
    cli.build();
    let command =
        command.iter().fold(&cli, |outer, name| outer.find_subcommand(name).unwrap_or(outer));
    let keyword = |shown: &String| {
        let flag = command.get_arguments().find(|flag| flag.to_string() == *shown);
        flag.and_then(|flag| flag.get_long()).map_or(shown.clone(), |long| long.replace('-', "_"))
    };
    for kind in [ContextKind::InvalidArg, ContextKind::PriorArg] {
        let respelled = match error.get(kind) {
            Some(ContextValue::String(flag)) => ContextValue::String(keyword(flag)),
            Some(ContextValue::Strings(flags)) => {
                ContextValue::Strings(flags.iter().map(keyword).collect())
            }
            _ => continue,
        };
        error.insert(kind, respelled);
    }
    error
}

pub fn of_run(flags: Vec<OsString>) -> Result<RunArgs, Error> {
    let Command::Run(args) = parse(&["run"], flags, "model".into())? else { unreachable!() };
    Ok(*args)
}

pub fn of_optimize(flags: Vec<OsString>) -> Result<OptimizeArgs, Error> {
    let Command::Optimize(args) = parse(&["optimize"], flags, "model".into())? else {
        unreachable!()
    };
    Ok(*args)
}

pub fn of_bias(flags: Vec<OsString>) -> Result<BiasArgs, Error> {
    let Command::Bias(args) = parse(&["bias"], flags, "model".into())? else { unreachable!() };
    Ok(args)
}

pub fn of_garch(file: PathBuf, flags: Vec<OsString>) -> Result<GarchArgs, Error> {
    let Command::Fit(Fit::Garch(args)) = parse(&["fit", "garch"], flags, file)? else {
        unreachable!()
    };
    Ok(args)
}

pub fn of_queue(file: PathBuf, flags: Vec<OsString>) -> Result<QueueArgs, Error> {
    let Command::Fit(Fit::Queue(args)) = parse(&["fit", "queue"], flags, file)? else {
        unreachable!()
    };
    Ok(*args)
}
