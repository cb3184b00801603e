//! The outcome of a run that was split into shards.

use std::path::Path;

use serde::Deserialize;
use ubta_core::Error as CoreError;
use ubta_parallel::Merged;

use super::saved::without_findings;
use crate::algorithms::FAMILIES;
use crate::data_error::note_left_out;
use crate::error::{Error, Result};
use crate::outcome::Outcome;
use crate::study::{Estimator, Study};

/// A shard's format marks a case that resamples data only by a last note that starts like this.
const RESAMPLES: &str = "The intervals cover simulation error only.";

#[derive(Deserialize)]
struct Wanted {
    data_error: bool,
}

/// The outcome of a run, from every shard that [`Simulation::run_shard`](crate::Simulation::run_shard) wrote,
/// in any order. It has the bits of the same run in one piece. Nothing is simulated, and no model file is read,
/// so there is no interval with the data's error.
///
/// # Errors
///
/// If a shard is missing, doubled, damaged or from another run, or no estimate could be trusted.
pub fn merge(shards: &[impl AsRef<Path>]) -> Result<Outcome> {
    let merged = Merged::open(shards)?;
    let wanted = merged.saved_run().notes().is_some_and(|Wanted { data_error }| data_error);
    let mut outcome = read(&merged, shards[0].as_ref())?;
    if wanted {
        note_left_out(&mut outcome, "shards hold no data. A short run in one piece gives it");
    }
    Ok(outcome)
}

/// Errors name the shard at `path`.
fn read(merged: &Merged, path: &Path) -> Result<Outcome> {
    let refuse = |reason| Error::from(CoreError::file(path.display(), reason));
    let foreign =
        || refuse("was not written by `ubta run`, so only the program that wrote it can merge it");
    let mut study: Study = merged.saved_run().notes().ok_or_else(foreign)?;
    for case in &mut study.cases {
        case.resamples = case.notes.last().is_some_and(|note| note.starts_with(RESAMPLES));
    }
    let summary = merged.main_summary().ok_or_else(foreign)?;
    let merge = |saved| {
        FAMILIES.iter().find_map(|own| (own.merge)(merged.saved_run(), saved, &study, &summary))
    };
    if let Some(outcome) = merge(None) {
        return outcome;
    }
    let saved = merged.take_saved_plan().ok_or_else(foreign)?;
    let outcome = merge(Some(&saved)).ok_or_else(foreign)??;
    Ok(if matches!(study.method, Estimator::Auto(_)) { without_findings(outcome) } else { outcome })
}
