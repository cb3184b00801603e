//! A later version may tune differently. Another request under the same label stands in for one here.

use std::fs;
use std::sync::atomic::Ordering;

use serde::de::DeserializeOwned;
use tempfile::tempdir;
use ubta_core::time_average::{FunctionPlan, Plan, answer, answer_function, estimate};
use ubta_core::{Chain, Driver, Error, Estimate, Report, Request, Result, Serial, multilevel};
use ubta_parallel::{Checkpoint, Merged, Part, SavedPlan, Shard, Threads};

use crate::families::{Ar1, Compound, QUESTIONS, precise, ratio, squares};
use crate::support::{counting, run, write_shards};

/// The estimates, and the pilots' steps.
type Found = Result<(Vec<Estimate>, u64)>;

fn found<D>(report: Result<Report<D>>) -> Found {
    report.map(|report| (report.estimates, report.pilot_steps))
}

/// Checks that shards, a checkpoint and a shard's checkpoint are each finished by their saved plan.
fn finishes<P: DeserializeOwned>(
    tune: impl Fn(&Request, &dyn Driver) -> Found,
    follow: impl Fn(P, &dyn Driver) -> Found,
) {
    let (folder, (threads, blocks)) = (tempdir().unwrap(), counting(u64::MAX));
    let original = |driver: &dyn Driver| tune(&precise(), driver);
    let later = |driver: &dyn Driver, take: &dyn Fn() -> Option<SavedPlan<P>>| {
        let retuned = tune(&Request::steps(500_000), driver);
        assert!(matches!(retuned, Err(Error::Replanned { .. })), "{retuned:?}");
        let saved = take().unwrap();
        Ok((follow(saved.plan, driver)?.0, saved.pilot_steps))
    };
    let open =
        |name, threads| Checkpoint::open(folder.path().join(name), run("a"), threads).unwrap();
    let whole = Ok(original(&threads).unwrap());

    let stopping = counting(blocks.load(Ordering::Relaxed) - 1).0;
    assert_ne!(original(&open("whole", &stopping)), whole);
    let checkpoint = open("whole", &threads);
    assert_eq!(later(&checkpoint, &|| checkpoint.take_saved_plan()), whole);

    let paths = write_shards(folder.path(), &run("a"), 2, original);
    for is_later in [false, true] {
        fs::remove_file(&paths[0]).unwrap();
        let checkpoint = open("first", &threads);
        let shard = Shard::new(&paths[0], Part::new(1, 2).unwrap(), run("a"), &checkpoint).unwrap();
        let ran = shard.run(|driver| match is_later {
            true => later(driver, &|| checkpoint.take_saved_plan()),
            false => original(driver),
        });
        assert_eq!((ran, shard.save()), (Ok(()), Ok(())));
        let merged = Merged::open(&paths).unwrap();
        assert_eq!(later(&merged, &|| merged.take_saved_plan()), whole);
    }
}

#[test]
fn means_and_quantiles() {
    finishes(
        |request, driver| found(answer(&squares(), &QUESTIONS, request, driver)),
        |plan: Plan, driver| found(plan.answer(&squares(), &QUESTIONS, Default::default(), driver)),
    );
}

#[test]
fn a_function_of_means_beside_a_quantile() {
    let process = Ar1.measure(|x| (x.abs(), x * x));
    finishes(
        |request, driver| found(answer_function(&process, &QUESTIONS, &ratio, request, driver)),
        |plan: FunctionPlan, driver| {
            found(plan.answer_function(&process, &QUESTIONS, &ratio, Default::default(), driver))
        },
    );
}

#[test]
fn a_multilevel_estimate() {
    finishes(
        |request, driver| found(multilevel::estimate(&Compound, request, driver)),
        |plan: multilevel::Plan, driver| found(plan.run(&Compound, driver)),
    );
}

#[test]
fn pilots_that_led_to_no_plan_are_run_anew() {
    let (folder, request) = (tempdir().unwrap(), Request::steps(200_000));
    let (path, stopping, threads) = (folder.path().join("run"), counting(1).0, Threads::all());
    let open = |threads| Checkpoint::open(&path, run("a"), threads).unwrap();
    assert_eq!(estimate(&squares(), &precise(), &open(&stopping)), Err(Error::Cancelled));
    assert_eq!(
        estimate(&squares(), &request, &open(&threads)),
        estimate(&squares(), &request, &Serial)
    );
}
