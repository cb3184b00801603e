//! Refuses, before a long run, places where its files could not be written or would destroy something.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use ubta::{Error, Status};

use crate::args::RunArgs;

/// Checkpoints and shards check their own places as they are opened.
pub fn check(args: &RunArgs) -> Result<(), Error> {
    let flags = &args.cluster;
    args.output.page.report.as_deref().map(check_report).transpose()?;
    let draws = |path| check_file(path, "draws", ("one of draws", holds_draws));
    args.draws.as_deref().map(draws).transpose()?;
    flags.save_plan.as_ref().map(ubta::parallel::check_plan_path).transpose()?;
    // Each output checks what is at its path now, and so cannot see what another will put there.
    let outputs = [
        &flags.checkpoint,
        &flags.shard_file,
        &flags.save_plan,
        &args.output.page.report,
        &args.draws,
    ];
    let mut seen = HashSet::new();
    for path in outputs.into_iter().flatten() {
        if !seen.insert(resolved(path).unwrap_or(path.clone())) {
            let message = format!("{} is given for two things to write", path.display());
            return Err(Error::usage(message).with_help("give each a file of its own"));
        }
    }
    Ok(())
}

pub fn check_report(path: &Path) -> Result<(), Error> {
    check_file(path, "report", ("a web page", is_page))
}

/// For the file of an `option`, which may replace only one that `is_own`.
fn check_file(
    path: &Path,
    option: &str,
    (kind, is_own): (&str, fn(&Path) -> bool),
) -> Result<(), Error> {
    let occupied = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
    let cause = if path.is_dir() {
        "is a folder"
    } else if !folder(path).is_dir() {
        "is in a folder that does not exist"
    } else if occupied && !is_own(path) {
        &format!("would replace a file that is not {kind}")
    } else if let Err(error) = probe(path) {
        &format!("cannot be written: {error}")
    } else {
        return Ok(());
    };
    let message = |option| format!("{option} {} {cause}", path.display());
    Err(Error::spelled(|own| Error::new(Status::BadInput, "bad-file", message(own.option(option)))))
}

/// Finds what would stop a write, and leaves everything as it was. To open a pipe would wait for a reader.
fn probe(path: &Path) -> io::Result<()> {
    if path.is_file() {
        File::options().write(true).open(path).map(drop)
    } else if path.symlink_metadata().is_err() {
        File::create_new(path).map(drop).and_then(|()| fs::remove_file(path))
    } else {
        Ok(())
    }
}

/// A name alone would not do: a model or its data may have any, or be behind a link.
fn is_page(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    (ending == "html" || ending == "htm") && opening(path).trim_start().starts_with('<')
}

/// A model's data are a CSV file too.
fn holds_draws(path: &Path) -> bool {
    let text = opening(path);
    text.starts_with("chain,draw,") || text.starts_with(".chain,.draw,")
}

/// The first text of a file, or nothing if it cannot be read.
fn opening(path: &Path) -> String {
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| file.take(256).read_to_end(&mut start));
    let text = read.map(|_| String::from_utf8_lossy(&start)).unwrap_or_default();
    text.trim_start_matches('\u{feff}').to_owned()
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The one name of a file that may not exist yet.
fn resolved(path: &Path) -> Option<PathBuf> {
    let in_folder = || Some(folder(path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder)
}
