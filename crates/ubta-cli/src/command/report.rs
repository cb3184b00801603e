//! `--report`.

use std::fs;
use std::path::Path;

use ubta::{Error, Outcome, Profile, render};

use crate::outputs;

pub fn write(
    path: &Path,
    outcome: &Outcome,
    profile: Result<&Profile, &Error>,
) -> Result<(), Error> {
    let page = render::page(outcome, Some(profile), &command(outcome.budget()));
    // The run may have been long, and something else may be there by now.
    outputs::check_report(path).map_err(|error| Error::unwritten(error.message()))?;
    fs::write(path, page).map_err(|error| {
        Error::unwritten(format!("{} could not be written: {error}", path.display()))
    })
}

/// This command as a shell needs it, with a time turned into the steps that it came to.
fn command(budget: Option<u64>) -> String {
    let mut words = vec!["ubta".to_owned()];
    let mut given = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    while let Some(word) = given.next() {
        match budget {
            Some(steps) if word == "--time" || word.starts_with("--time=") => {
                if word == "--time" {
                    given.next();
                }
                words.extend(["--steps".to_owned(), format!("{steps:e}")]);
            }
            _ => words.push(word),
        }
    }
    shlex::try_join(words.iter().map(String::as_str)).expect("an argument cannot hold a NUL")
}
