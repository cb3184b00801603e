//! `ubta run`.

use super::report;
use crate::args::{OutputArgs, RunArgs};
use crate::cluster::{self, Work};
use crate::console::{self, Bar};
use crate::failure::Failure;
use crate::outcome::Outcome;
use crate::render;

pub fn run(args: &RunArgs) -> Result<(), Failure> {
    let (threads, bar) = (args.machine.driver()?, Bar::new());
    let (prepared, outcome) = match cluster::work(args, bar.watch(threads.clone()))? {
        Work::Estimated(both) => *both,
        Work::Shard(part) if args.output.json => {
            return console::print(&render::json::document(serde_json::json!({ "shard": part })));
        }
        Work::Shard(_) | Work::Helped => return Ok(()),
    };
    drop(bar);
    // Each output is tried even if another fails, and the page, which needs a further run, is last.
    let printed = present(&outcome, &args.output);
    let saved = cluster::save_plan(args, &prepared, &outcome);
    let written = args.output.report.as_deref().map_or(Ok(()), |path| {
        let profile = if outcome.is_partial() {
            Err(Failure::partial())
        } else {
            let bar = Bar::new();
            cluster::interruptible(bar.watch(threads))
                .and_then(|threads| report::bias(&prepared, &outcome, &threads))
        };
        report::write(path, &outcome, profile.as_ref())
    });
    printed.and(saved).and(written)?;
    if outcome.is_partial() { Err(cluster::interrupted(args, Failure::partial())) } else { Ok(()) }
}

/// Prints the result in the form that was asked for, and then its warnings.
pub fn present(outcome: &Outcome, output: &OutputArgs) -> Result<(), Failure> {
    console::print(&match output {
        OutputArgs { json: true, .. } => render::json::outcome(outcome),
        OutputArgs { csv: true, .. } => render::csv::outcome(outcome),
        _ => render::text::outcome(outcome),
    })?;
    if output.csv {
        console::tell(&render::text::remarks(outcome));
    }
    let warnings = Vec::from_iter(outcome.all_warnings().into_iter().map(|(_, notice)| notice));
    console::tell(&render::text::warnings(&warnings));
    Ok(())
}
