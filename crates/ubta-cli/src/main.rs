//! The `ubta` program: flags, the terminal and signals, over the `ubta` library.

mod args;
mod command;
mod console;
mod diagnostic;
mod outputs;
mod signals;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;
use ubta::data::wording::steers;
use ubta::{Error, Status};

use crate::args::{Cli, Command, Fit};

fn main() -> ExitCode {
    quiet_damaged_workbooks();
    // Looked for by hand, since a mistake in the other arguments is reported as JSON too.
    let json = std::env::args_os().skip(1).any(|argument| argument == "--json");
    let error = match Cli::try_parse() {
        Ok(cli) => match dispatch(cli.command) {
            Ok(()) => return ExitCode::SUCCESS,
            Err(error) => {
                console::tell(&diagnostic::diagnostic(&error));
                error
            }
        },
        Err(error) => {
            // A message may repeat an argument.
            let is_plain = |word: OsString| !word.to_string_lossy().contains(steers);
            if std::env::args_os().skip(1).all(is_plain) || !error.use_stderr() {
                let _ = error.print();
            } else {
                console::tell(&diagnostic::diagnostic(&usage(&error)));
            }
            if !error.use_stderr() {
                return ExitCode::SUCCESS;
            }
            usage(&error)
        }
    };
    // A result that is partial, or could not all be written, may have been printed, and there is one document.
    if json && error.status() != Status::Unwritten && error.code() != signals::PARTIAL {
        let _ = console::print(&error.to_json());
    }
    ExitCode::from(error.status() as u8)
}

/// The workbook reader's panics are caught and reported as a damaged file, so they need no backtrace.
fn quiet_damaged_workbooks() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("calamine-")) {
            usual(panic);
        }
    }));
}

/// The first paragraph of what clap says, on one line.
fn usage(error: &clap::Error) -> Error {
    let text = error.to_string();
    let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    Error::usage(cause.split_whitespace().collect::<Vec<_>>().join(" "))
}

fn dispatch(command: Command) -> Result<(), Error> {
    match command {
        Command::Run(args) => command::run(&args),
        Command::Merge(args) => command::merge(&args),
        Command::Bias(args) => command::bias(&args),
        Command::Fit(Fit::Garch(args)) => command::fit_garch(&args),
        Command::Example { name } => command::example(name),
        Command::Completions { shell } => command::completions(shell),
    }
}
