//! `ubta run`.

use crate::args::{OutputArgs, RunArgs};
use crate::console::{self, Bar};
use crate::evaluate::evaluate;
use crate::failure::Failure;
use crate::outcome::Outcome;
use crate::prepare::Prepared;
use crate::render;

pub fn run(args: &RunArgs) -> Result<(), Failure> {
    let method = args.method.method()?;
    let bar = Bar::new();
    let threads = bar.watch(args.machine.driver()?);
    let prepared = Prepared::single(&args.model, method)?;
    let outcome = evaluate(&prepared.study, &prepared.process(), &threads)?;
    drop(bar);
    present(&outcome, &args.output)
}

/// Prints the result in the form that was asked for, and then its warnings.
pub fn present(outcome: &Outcome, output: &OutputArgs) -> Result<(), Failure> {
    console::print(&match output {
        OutputArgs { json: true, .. } => render::json::outcome(outcome),
        OutputArgs { csv: true, .. } => render::csv::outcome(outcome),
        _ => render::text::outcome(outcome),
    })?;
    console::tell(&render::text::warnings(outcome));
    Ok(())
}
