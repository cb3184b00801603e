//! A later version may tune differently. Another request under the same label stands in for one here.

use tempfile::tempdir;
use ubta_core::time_average::{Plan, answer, estimate};
use ubta_core::{Driver, Error, Request, Serial};
use ubta_parallel::{Checkpoint, Merged, SavedPlan, Threads};

use crate::families::{QUESTIONS, precise, squares};
use crate::resealed::resealed;
use crate::support::{counting, rewrite, run, write_shards};

fn finishes_from_the_saved_plan(driver: &dyn Driver, take: impl Fn() -> Option<SavedPlan<Plan>>) {
    let original = answer(&squares(), &QUESTIONS, &precise(), &Serial).unwrap();
    let retuned = answer(&squares(), &QUESTIONS, &Request::steps(500_000), driver);
    assert!(matches!(retuned, Err(Error::Replanned { .. })), "{retuned:?}");
    let saved = take().unwrap();
    let report = saved.plan.answer(&squares(), &QUESTIONS, Default::default(), driver).unwrap();
    assert_eq!((report.estimates, saved.pilot_steps), (original.estimates, original.pilot_steps));
}

#[test]
fn shards_merge_by_their_saved_plan() {
    let folder = tempdir().unwrap();
    let original = |driver: &dyn Driver| answer(&squares(), &QUESTIONS, &precise(), driver);
    let merged = Merged::open(write_shards(folder.path(), &run("a"), 2, original)).unwrap();
    finishes_from_the_saved_plan(&merged, || merged.take_saved_plan());
}

#[test]
fn a_checkpoint_resumes_by_its_saved_plan() {
    let folder = tempdir().unwrap();
    let (threads, blocks) = counting(u64::MAX);
    answer(&squares(), &QUESTIONS, &precise(), &threads).unwrap();
    let stopping = counting(blocks.load(std::sync::atomic::Ordering::Relaxed) - 1).0;
    let open = |threads| Checkpoint::open(folder.path().join("run"), run("a"), threads).unwrap();
    let partial = answer(&squares(), &QUESTIONS, &precise(), &open(&stopping)).unwrap();
    assert_eq!(partial.warnings[0].code(), "partial");
    let checkpoint = open(&threads);
    finishes_from_the_saved_plan(&checkpoint, || checkpoint.take_saved_plan());
}

#[test]
fn another_versions_pilots_are_run_anew() {
    let (folder, request) = (tempdir().unwrap(), Request::steps(200_000));
    let (path, stopping, threads) = (folder.path().join("run"), counting(1).0, Threads::all());
    let open = |threads| Checkpoint::open(&path, run("a"), threads).unwrap();
    assert_eq!(estimate(&squares(), &precise(), &open(&stopping)), Err(Error::Cancelled));
    assert!(matches!(
        estimate(&squares(), &request, &open(&threads)),
        Err(Error::Replanned { .. })
    ));
    let older = |content: &str| content.replacen(env!("CARGO_PKG_VERSION"), "0.0.1", 1);
    rewrite(&path, |text| resealed(text, older));
    assert_eq!(
        estimate(&squares(), &request, &open(&threads)),
        estimate(&squares(), &request, &Serial)
    );
}
