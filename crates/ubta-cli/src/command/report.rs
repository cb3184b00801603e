//! `--report`.

use std::ffi::OsString;

use ubta::Error;
use ubta::data::wording::steers;
use ubta::render::{Heading, file_name};

use crate::args::ReportArgs;
use crate::outputs;

/// Writes any report that was asked for. A `budget` takes the place of a time in the command that it shows.
pub fn write(
    output: &ReportArgs,
    (words, budget): (&[OsString], Option<u64>),
    page: impl FnOnce(Heading) -> String,
) -> Result<(), Error> {
    let Some(path) = &output.report else { return Ok(()) };
    let page = page(Heading { title: output.title.as_deref(), command: &command(words, budget) });
    // The run may have been long, and something else may be there by now.
    outputs::check_report(path).map_err(|error| Error::unwritten(error.message()))?;
    ubta::parallel::write_whole(path, page.as_bytes()).map_err(|error| {
        Error::unwritten(format!("{} could not be written: {error}", path.display()))
    })
}

/// This command as a shell needs it, with a time turned into the steps that it came to, and with no absolute folder.
fn command(given: &[OsString], budget: Option<u64>) -> String {
    let mut words = vec!["ubta".to_owned()];
    let mut given = given.iter().map(|word| word.to_string_lossy().into_owned());
    while let Some(word) = given.next() {
        match budget {
            Some(steps) if word == "--time" || word.starts_with("--time=") => {
                if word == "--time" {
                    given.next();
                }
                words.extend(["--steps".to_owned(), format!("{steps:e}")]);
            }
            _ if words.last().is_some_and(|own| own == "--title") => words.push(word),
            _ => words.push(match word.split_once('=') {
                Some((flag, path)) if flag.starts_with("--") && flag != "--title" => {
                    format!("{flag}={}", file_name(path))
                }
                _ => file_name(&word).to_owned(),
            }),
        }
    }
    Vec::from_iter(words.iter().map(|word| for_a_shell(word))).join(" ")
}

/// A character that would not show, or not survive copying, is written as its bytes inside `$'…'`.
fn for_a_shell(word: &str) -> String {
    if !word.contains(steers) {
        return shlex::try_quote(word).expect("a NUL is a control character").into_owned();
    }
    let spell = |c: char| match c {
        '\\' | '\'' => format!("\\{c}"),
        c if steers(c) => c.to_string().bytes().map(|byte| format!("\\{byte:03o}")).collect(),
        c => c.to_string(),
    };
    format!("$'{}'", String::from_iter(word.chars().map(spell)))
}
