//! The `ubta` program: unbiased long-run estimates from a model file.
//!
//! Data goes one way, and nothing from [`evaluate`] on touches a file or the terminal:
//!
//! ```text
//! args → prepare → study + process → evaluate → outcome → render
//! ```

mod args;
mod cluster;
mod command;
mod console;
mod evaluate;
mod failure;
mod functions;
mod joint;
mod outcome;
mod outputs;
mod prepare;
mod profile;
mod render;
mod study;

use std::process::ExitCode;

use clap::Parser;

use crate::args::{Cli, Command, Fit};
use crate::failure::{Failure, Status};

fn main() -> ExitCode {
    // Looked for by hand, since a mistake in the other arguments is reported as JSON too.
    let json = std::env::args_os().skip(1).any(|argument| argument == "--json");
    let failure = match Cli::try_parse() {
        Ok(cli) => match dispatch(cli.command) {
            Ok(()) => return ExitCode::SUCCESS,
            Err(failure) => {
                console::tell(&render::diagnostic(&failure));
                failure
            }
        },
        Err(error) => {
            let _ = error.print();
            if !error.use_stderr() {
                return ExitCode::SUCCESS;
            }
            Failure::from(error)
        }
    };
    // A result that is partial, or could not all be written, may have been printed, and there is one document.
    if json && failure.status != Status::Unwritten && failure.code != outcome::Outcome::PARTIAL {
        let _ = console::print(&render::json::failure(&failure));
    }
    ExitCode::from(failure.status as u8)
}

fn dispatch(command: Command) -> Result<(), Failure> {
    match command {
        Command::Run(args) => command::run(&args),
        Command::Merge(args) => command::merge(&args),
        Command::Bias(args) => command::bias(&args),
        Command::Fit(Fit::Garch(args)) => command::fit_garch(&args),
        Command::Example { name } => command::example(name),
        Command::Completions { shell } => command::completions(shell),
    }
}
