//! `ubta optimize`.

use std::ffi::OsString;

use ubta::{Error, render};

use super::report;
use crate::args::{OptimizeArgs, OutputArgs};
use crate::console::{self, Bar};
use crate::outputs;
use crate::signals::{self, abandoning, interruptible};

pub fn optimize(args: &OptimizeArgs, words: &[OsString]) -> Result<(), Error> {
    args.output.page.report.as_deref().map(outputs::check_report).transpose()?;
    let (threads, bar) = (interruptible(args.machine.driver()?)?, Bar::new());
    let (model, settings, tell) = (args.model.clone(), args.auto.settings(), bar.teller());
    let optimum = abandoning(&bar.watch(threads.clone()), move |threads| {
        ubta::optimize_watched(&model.read()?, &settings, threads, &tell)
    });
    drop(bar);
    let optimum = optimum?;
    let printed = console::print(&match args.output {
        OutputArgs { json: true, .. } => optimum.to_json(),
        OutputArgs { csv: true, .. } => optimum.to_csv(),
        _ => optimum.to_string(),
    });
    if args.output.csv {
        console::tell(&format!(
            "{}\n{}",
            render::decision_text(&optimum),
            render::remarks(optimum.outcome())
        ));
    }
    console::tell(&render::warnings(&optimum.outcome().warnings()));
    let written = report::write(&args.output.page, (words, None), |heading| {
        let bar = Bar::new();
        optimum.page(heading, Some(&bar.watch(threads.clone())))
    });
    printed.and(written)?;
    if threads.is_cancelled() { Err(signals::partial()) } else { Ok(()) }
}
