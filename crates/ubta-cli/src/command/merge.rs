//! `ubta merge`.

use std::ffi::OsString;
use std::panic::{self, AssertUnwindSafe};

use ubta::render::{self, Heading};
use ubta::{CoreError, Error};

use super::report;
use super::run::present;
use crate::args::MergeArgs;
use crate::outputs;

pub fn merge(args: &MergeArgs, words: &[OsString]) -> Result<(), Error> {
    args.output.page.report.as_deref().map(outputs::check_report).transpose()?;
    let show = || {
        let outcome = ubta::merge(&args.shards)?;
        let printed = present(&outcome, &args.output);
        let no_model =
            Error::usage("shards do not hold the model's data: run `ubta bias` for this");
        let page = |heading: Heading| render::page(&outcome, Some(Err(&no_model)), heading);
        printed.and(report::write(&args.output.page, (words, outcome.budget()), page))
    };
    // A shard that was edited and given a new checksum may describe a run that no version could have made.
    panic::set_hook(Box::new(|_| {}));
    let shown = panic::catch_unwind(AssertUnwindSafe(show));
    drop(panic::take_hook());
    let corrupt = "is corrupt: its parts contradict one another";
    shown.unwrap_or_else(|_| Err(CoreError::file(args.shards[0].display(), corrupt).into()))
}
