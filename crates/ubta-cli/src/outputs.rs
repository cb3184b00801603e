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
    flags.save_plan.as_ref().map(ubta::parallel::check_plan_path).transpose()?;
    // Each output checks what is at its path now, and so cannot see what another will put there.
    let outputs =
        [&flags.checkpoint, &flags.shard_file, &flags.save_plan, &args.output.page.report];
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
    let occupied = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
    let cause = if path.is_dir() {
        "is a folder"
    } else if !folder(path).is_dir() {
        "is in a folder that does not exist"
    } else if occupied && !is_page(path) {
        "would replace a file that is not a web page"
    } else if let Err(error) = probe(path) {
        &format!("cannot be written: {error}")
    } else {
        return Ok(());
    };
    let message = |option| format!("{option} {} {cause}", path.display());
    Err(Error::spelled(|own| {
        Error::new(Status::BadInput, "bad-file", message(own.option("report")))
    }))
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
    let (ending, mut start) =
        (path.extension().unwrap_or_default().to_ascii_lowercase(), Vec::new());
    let read = File::open(path).and_then(|file| file.take(256).read_to_end(&mut start));
    let text = String::from_utf8_lossy(&start);
    let opens_with_a_tag = text.trim_start_matches('\u{feff}').trim_start().starts_with('<');
    (ending == "html" || ending == "htm") && read.is_ok() && opens_with_a_tag
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The one name of a file that may not exist yet.
fn resolved(path: &Path) -> Option<PathBuf> {
    let in_folder = || Some(folder(path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder)
}
