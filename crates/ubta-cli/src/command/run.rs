//! `ubta run`.

use std::time::{Duration, Instant};

use ubta_core::Driver;
use ubta_core::time_average::Share;

use super::report;
use crate::args::{OutputArgs, RunArgs};
use crate::cluster::{self, Work};
use crate::console::{self, Bar};
use crate::failure::Failure;
use crate::outcome::Outcome;
use crate::prepare::Prepared;
use crate::render;
use crate::study::Method;

pub fn run(args: &RunArgs) -> Result<(), Failure> {
    let page = args.output.report.as_deref();
    page.map(report::check).transpose()?;
    let bar = Bar::new();
    let threads = bar.watch(args.machine.driver()?);
    let (prepared, outcome) = match cluster::work(args, threads.clone())? {
        Work::Estimated(both) => *both,
        Work::Shard(part) if args.output.json => {
            return console::print(&render::json::document(serde_json::json!({ "shard": part })));
        }
        Work::Shard(_) | Work::Helped => return Ok(()),
    };
    let page = page.map(|path| (path, report::bias(&prepared, &outcome, &threads)));
    drop(bar);
    present(&outcome, &args.output)?;
    page.map_or(Ok(()), |(path, profile)| report::write(path, &outcome, profile.as_ref()))?;
    cluster::conclude(args, &prepared, &outcome)
}

/// The run with a method that is already settled.
pub fn prepare_with(
    args: &RunArgs,
    method: Method,
    driver: &dyn Driver,
) -> Result<Prepared, Failure> {
    match &args.vary[..] {
        [] => Prepared::single(&args.model, method),
        variations => Prepared::sweep(&args.model, variations, method, driver),
    }
}

/// Settles everything about a run that may take `time` on `driver`. That gets only trials, whose draws are
/// thrown away.
pub fn prepare(
    args: &RunArgs,
    time: Option<Duration>,
    driver: &dyn Driver,
) -> Result<Prepared, Failure> {
    let start = Instant::now();
    let with = |method| prepare_with(args, method, driver);
    let mut prepared = with(args.method.method()?)?;
    match (prepared.study.method.clone(), time) {
        (Method::Auto(request), Some(time)) => {
            let steps = prepared.steps_within(time, start, &request, driver)?;
            let mut request = request.with_steps(steps);
            request.precision = args.method.precision;
            if prepared.study.is_sweep() {
                // Which settings can run depends on the budget, and must be what --steps would find.
                prepared = with(Method::Auto(request))?;
            }
            prepared.study.method = Method::Auto(request);
            let note = format!("The time came to --steps {steps:e}, which repeats this run");
            prepared.study.notes.push(note);
        }
        (Method::Auto(_), None) if prepared.study.is_sweep() && args.method.asks_nothing() => {
            prepared.cap_sweep();
        }
        (Method::Fixed { name, plan, confidence }, _) if args.method.optimal_share => {
            let (share, steps) = prepared.optimal_share(&plan, driver)?;
            let plan = args.method.plan(Share::Exactly(share))?;
            prepared.study.method = Method::Fixed { name, plan, confidence };
            prepared.study.trial_steps += steps;
            prepared.study.notes.push(format!("A trial run chose --share {share}"));
        }
        _ => {}
    }
    Ok(prepared)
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
