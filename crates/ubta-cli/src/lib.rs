//! The `ubta` program: flags, the terminal and signals, over the `ubta` library.
//!
//! Its items only join it to the Python package, and may change in any version.

#![doc(hidden)]

pub mod args;
mod command;
mod console;
mod diagnostic;
mod outputs;
mod signals;

use std::ffi::OsString;

use clap::Parser;
use ubta::data::wording::steers;
use ubta::{Error, Status};

use crate::args::{Cli, Command, Fit, usage};
pub use crate::diagnostic::diagnostic;
pub use crate::outputs::check_report;
pub use crate::signals::STACK_BYTES;

/// Runs a command line, whose first word is the program's name, and gives the exit status.
pub fn main(line: &[OsString]) -> u8 {
    quiet_damaged_workbooks();
    // Looked for by hand, since a mistake in the other arguments is reported as JSON too.
    let words = line.get(1..).unwrap_or_default();
    let json = words.iter().any(|argument| argument == "--json");
    let tell = |error: &Error| console::tell(&format!("error: {}", diagnostic(error)));
    let is_plain = |word: &OsString| !word.to_string_lossy().contains(steers);
    let result = match Cli::try_parse_from(line) {
        Ok(cli) => dispatch(cli.command, words).inspect_err(tell),
        // A message may repeat an argument.
        Err(error) if error.use_stderr() && !words.iter().all(is_plain) => {
            Err(usage(&error)).inspect_err(tell)
        }
        Err(error) => {
            let _ = error.print();
            if error.use_stderr() { Err(usage(&error)) } else { Ok(()) }
        }
    };
    let Err(error) = result else { return 0 };
    // A result that is partial, or could not all be written, may have been printed, and there is one document.
    if json && error.status() != Status::Unwritten && error.code() != signals::PARTIAL {
        let _ = console::print(&error.to_json());
    }
    error.status() as u8
}

/// The workbook reader's panics are caught and reported as a damaged file, so they need no backtrace.
pub fn quiet_damaged_workbooks() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("calamine-")) {
            usual(panic);
        }
    }));
}

fn dispatch(command: Command, words: &[OsString]) -> Result<(), Error> {
    match command {
        Command::Run(args) => command::run(&args, words),
        Command::Optimize(args) => command::optimize(&args, words),
        Command::Merge(args) => command::merge(&args, words),
        Command::Bias(args) => command::bias(&args),
        Command::Fit(Fit::Garch(args)) => command::fit_garch(&args),
        Command::Fit(Fit::Queue(args)) => command::fit_queue(&args, words),
        Command::Example { name } => command::example(name),
        Command::Completions { shell } => command::completions(shell),
    }
}
