//! `ubta merge`.

use std::ffi::OsString;
use std::panic::{self, AssertUnwindSafe};

use ubta::{CoreError, Error};

use super::report;
use super::run::present;
use crate::args::MergeArgs;
use crate::outputs;

pub fn merge(args: &MergeArgs, words: &[OsString]) -> Result<(), Error> {
    let page = args.output.report.as_deref();
    page.map(outputs::check_report).transpose()?;
    let show = || {
        let outcome = ubta::merge(&args.shards)?;
        let printed = present(&outcome, &args.output);
        let no_model =
            Error::usage("shards do not hold the model's data: run `ubta bias` for this");
        printed
            .and(page.map_or(Ok(()), |path| report::write(path, words, &outcome, Err(&no_model))))
    };
    // A shard that was edited and given a new checksum may describe a run that no version could have made.
    panic::set_hook(Box::new(|_| {}));
    let shown = panic::catch_unwind(AssertUnwindSafe(show));
    drop(panic::take_hook());
    let corrupt = "is corrupt: its parts contradict one another";
    shown.unwrap_or_else(|_| Err(CoreError::file(args.shards[0].display(), corrupt).into()))
}
