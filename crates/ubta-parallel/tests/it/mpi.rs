//! Each test starts this program again as three ranks, which run the test's body.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ubta_core::time_average::{Plan, answer};
use ubta_core::{Chain, Driver, Error, Request, Serial};
use ubta_parallel::{Checkpoint, Mpi, Threads};

use crate::families::{Ar1, FAMILIES, QUESTIONS, precise, squares, sulr};
use crate::mpirun::mpirun;
use crate::support::{counting, run};

const FOLDER: &str = "UBTA_TEST_RANKS_FOLDER";

fn on_three_ranks(test: &str, body: impl FnOnce(Mpi, &Path)) {
    if let Some(folder) = std::env::var_os(FOLDER) {
        let (mpi, folder) = (Mpi::join(Threads::new(2).unwrap()).unwrap(), Path::new(&folder));
        let passed = folder.join(format!("passed-{}", mpi.rank()));
        body(mpi, folder);
        return fs::write(passed, "").unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    let mut command = mpirun();
    command.args(["-n", "3"]).arg(std::env::current_exe().unwrap()).env(FOLDER, folder.path());
    let output =
        command.args(["--exact", &format!("mpi::{test}"), "--nocapture"]).output().unwrap();
    let passed = (0..3).all(|rank| folder.path().join(format!("passed-{rank}")).exists());
    assert!(output.status.success() && passed, "{}", String::from_utf8_lossy(&output.stderr));
}

/// Far more work than the time limit allows, so a test ends only if the ranks stop one another.
fn endless() -> Plan {
    Plan::lr(10_000, 1, 100_000_000).unwrap()
}

#[test]
fn every_family_has_the_same_bits() {
    on_three_ranks("every_family_has_the_same_bits", |mpi, _| {
        mpi.agree(&run("a")).unwrap();
        assert_eq!(mpi.share(|| Ok(mpi.rank() + 7)), Ok(7));
        for (name, family) in FAMILIES {
            assert_eq!(family(&mpi), Ok(family(&Serial).unwrap()), "{name}");
        }
    });
}

#[test]
fn rank_zero_resumes_a_checkpoint_for_all() {
    on_three_ranks("rank_zero_resumes_a_checkpoint_for_all", |mpi, folder| {
        let (path, (_, family)) = (folder.join("run"), FAMILIES[0]);
        let whole = family(&Serial).unwrap();
        if mpi.rank() > 0 {
            return (0..2).for_each(|_| assert_eq!(family(&mpi).unwrap(), whole));
        }
        let stopping = counting(4).0;
        assert_ne!(
            family(&Checkpoint::open(&path, run("a"), &stopping).unwrap()),
            Ok(whole.clone())
        );
        for _ in 0..2 {
            let checkpoint = Checkpoint::open(&path, run("a"), &mpi).unwrap();
            assert_eq!(family(&checkpoint.with_interval(Duration::ZERO)).unwrap(), whole);
        }
        let (threads, count) = counting(u64::MAX);
        assert_eq!(family(&Checkpoint::open(&path, run("a"), &threads).unwrap()).unwrap(), whole);
        assert_eq!(count.load(Ordering::Relaxed), 0);
    });
}

#[test]
fn all_ranks_finish_the_plan_that_another_tuner_saved() {
    on_three_ranks("all_ranks_finish_the_plan_that_another_tuner_saved", |mpi, folder| {
        let (path, (threads, blocks)) = (folder.join("run"), counting(u64::MAX));
        let whole = answer(&squares(), &QUESTIONS, &precise(), &threads).unwrap();
        let checkpoint = (mpi.rank() == 0).then(|| {
            let stopping = counting(blocks.load(Ordering::Relaxed) - 1).0;
            let first = Checkpoint::open(&path, run("a"), &stopping).unwrap();
            assert_ne!(answer(&squares(), &QUESTIONS, &precise(), &first).unwrap(), whole);
            Checkpoint::open(&path, run("a"), &mpi).unwrap()
        });
        let driver = checkpoint.as_ref().map_or(&mpi as &dyn Driver, |checkpoint| checkpoint);
        let retuned = answer(&squares(), &QUESTIONS, &Request::steps(500_000), driver);
        assert!(matches!(retuned, Err(Error::Replanned { .. })), "{retuned:?}");
        let saved = mpi.share(|| Ok(checkpoint.as_ref().unwrap().take_saved_plan::<Plan>()));
        let report =
            saved.unwrap().unwrap().plan.answer(&squares(), &QUESTIONS, Default::default(), driver);
        assert_eq!(report.unwrap().estimates, whole.estimates);
    });
}

#[test]
fn trouble_in_a_job_stops_every_rank() {
    on_three_ranks("trouble_in_a_job_stops_every_rank", |mut mpi, _| {
        let rank = mpi.rank();
        let rarely_nan = Ar1.measure(|&x| if x > 5.5 { f64::NAN } else { x });
        assert_eq!(endless().run(&rarely_nan, &mpi).unwrap_err().code(), "non-finite");

        let panicking = Ar1.measure(move |&x| if rank == 2 { panic!("no luck") } else { x });
        assert_eq!(endless().run(&panicking, &mpi), Err(Error::rank(2, "it panicked: no luck")));

        let flag = Arc::new(AtomicBool::new(rank == 1));
        mpi.set_threads(Threads::new(1).unwrap().with_cancel(flag));
        let partial = endless().run(&squares(), &mpi).map(|report| report.warnings[0].code());
        assert!(matches!(partial, Ok("partial") | Err(Error::Cancelled)), "{partial:?}");
    });
}

#[test]
fn a_rank_that_leaves_is_named() {
    on_three_ranks("a_rank_that_leaves_is_named", |mpi, _| {
        if mpi.rank() != 1 {
            let error = Error::rank(1, "it left the job early");
            assert_eq!(sulr().run(&squares(), &mpi), Err(error.clone()));
            assert_eq!(mpi.agree(&run("a")), Err(error));
        }
    });
}

#[test]
fn a_rank_with_another_plan_is_named() {
    on_three_ranks("a_rank_with_another_plan_is_named", |mpi, _| {
        let result = sulr().with_seed(mpi.rank() as u64 / 2).run(&squares(), &mpi);
        assert!(matches!(result, Err(Error::Rank { rank: 2, .. })), "{result:?}");
    });
}
