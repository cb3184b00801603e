use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use tempfile::tempdir;
use ubta_core::time_average::{Plan, estimate, estimate_function};
use ubta_core::{Error, Request, Serial, Warning};
use ubta_parallel::{Checkpoint, Merged, Run, Shard, Threads};

use crate::families::{FAMILIES, squares, sulr};
use crate::support::{assert_refused, counting, run};

#[test]
fn one_thread_and_two_give_the_same_bits() {
    for (name, family) in FAMILIES {
        for count in [1, 2] {
            assert_eq!(
                family(&Threads::new(count).unwrap()),
                Ok(family(&Serial).unwrap()),
                "{name}"
            );
        }
    }
}

#[test]
fn every_family_resumes_to_the_same_bits_and_repeats_no_block() {
    for (name, family) in FAMILIES {
        let folder = tempdir().unwrap();
        let attempt = |limit| {
            let (threads, count) = counting(limit);
            let checkpoint = Checkpoint::open(folder.path().join(name), run(name), &threads);
            (family(&checkpoint.unwrap()), count.load(Ordering::Relaxed))
        };
        let (threads, blocks) = counting(u64::MAX);
        let whole = family(&threads).unwrap();
        let blocks = blocks.load(Ordering::Relaxed);
        // The first stops fall in the pilots.
        let limits = [1, 1, blocks / 3, blocks / 3];
        for limit in limits {
            let (result, count) = attempt(limit);
            assert_eq!(count, limit, "{name}");
            match result {
                Ok(report) => assert!(report.contains("Partial"), "{name}: {report}"),
                Err(error) => assert_eq!(error, Error::Cancelled, "{name}"),
            }
        }
        let left = blocks - limits.iter().sum::<u64>();
        assert_eq!(attempt(u64::MAX), (Ok(whole.clone()), left), "{name}");
        assert_eq!(attempt(u64::MAX), (Ok(whole), 0), "{name}");
    }
}

#[test]
fn a_run_that_is_cancelled_between_two_jobs_saves_and_stops_designing_its_plan() {
    let (folder, flag, calls) =
        (tempdir().unwrap(), Arc::new(AtomicBool::new(false)), AtomicU64::new(0));
    let (path, threads) = (folder.path().join("saved"), Threads::all().with_cancel(flag.clone()));
    // Each size of batch that is judged takes a thousand values or more, and there are thirty sizes.
    let function = |means: &[f64]| {
        flag.fetch_or(calls.fetch_add(1, Ordering::Relaxed) > 500, Ordering::Relaxed);
        1.0 / means[0]
    };
    let checkpoint = Checkpoint::open(&path, run("function"), &threads).unwrap();
    let result = estimate_function(&squares(), &function, &Request::steps(5_000_000), &checkpoint);
    assert_eq!(result.unwrap_err(), Error::Cancelled);
    assert!(calls.load(Ordering::Relaxed) < 5000, "{calls:?}");
    assert!(fs::read_to_string(&path).unwrap().contains(r#"{"Pilot":3000}"#));
}

#[test]
fn work_is_saved_long_before_the_first_interval_is_over() {
    let (folder, plan) = (tempdir().unwrap(), Plan::lr(50, 5, 2048).unwrap());
    let path = folder.path().join("early");
    let sizes = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let (seen, file) = (sizes.clone(), path.clone());
    let threads = Threads::new(1).unwrap().with_progress(move |_| {
        let mut seen = seen.lock().unwrap();
        seen.push(fs::metadata(&file).unwrap().len());
        if seen.len() == 2 {
            std::thread::sleep(Duration::from_millis(600));
        }
    });
    let checkpoint = Checkpoint::open(&path, run("early"), &threads).unwrap();
    plan.run(&squares(), &checkpoint.with_interval(Duration::from_secs(3600))).unwrap();
    let sizes = sizes.lock().unwrap();
    assert!(sizes[4] > sizes[0], "{sizes:?}");
}

#[test]
fn a_partial_result_is_that_of_the_first_blocks() {
    let plan = Plan::lr(50, 5, 2048).unwrap();
    let report = plan.run(&squares(), &counting(4).0).unwrap();
    assert!(matches!(report.warnings[0], Warning::Partial { done: 4, planned: 16, .. }));
    assert_eq!(report.steps, 50 * 2048 / 4);
}

#[test]
fn a_run_that_dies_keeps_what_it_last_saved() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("run");
    let dying = Threads::new(1).unwrap().with_progress(|progress| assert!(progress.done <= 5));
    let died = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        let checkpoint = Checkpoint::open(&path, run("a"), &dying).unwrap();
        sulr().run(&squares(), &checkpoint.with_interval(Duration::ZERO))
    }));
    assert!(died.is_err());

    let [(fresh, all), (resumed, rest)] = [counting(u64::MAX), counting(u64::MAX)];
    let checkpoint = Checkpoint::open(&path, run("a"), &resumed).unwrap();
    assert_eq!(sulr().run(&squares(), &checkpoint), sulr().run(&squares(), &fresh));
    assert_eq!(rest.load(Ordering::Relaxed), all.load(Ordering::Relaxed) - 5);
}

#[test]
fn several_estimates_share_one_file() {
    let folder = tempdir().unwrap();
    let all = |threads: &Threads| {
        let checkpoint = Checkpoint::open(folder.path().join("all"), run("all"), threads).unwrap();
        FAMILIES.map(|(_, family)| family(&checkpoint).unwrap())
    };
    let (first, (threads, count)) = (all(&Threads::all()), counting(u64::MAX));
    assert_eq!((all(&threads), count.load(Ordering::Relaxed)), (first, 0));
}

#[test]
fn another_runs_checkpoint_is_refused_and_kept() {
    let (folder, request) = (tempdir().unwrap(), Request::steps(100_000));
    let (path, (threads, count)) = (folder.path().join("run.checkpoint"), counting(u64::MAX));
    let open =
        |model, request: Request| Checkpoint::open(&path, Run::new(model, &request)?, &threads);
    let (first, rival) = (open("a", request).unwrap(), open("b", request).unwrap());
    estimate(&squares(), &request, &first).unwrap();
    let (saved, blocks) = (fs::read(&path).unwrap(), count.load(Ordering::Relaxed));

    assert_refused(open("b", request), &["run.checkpoint is from another run", "model"]);
    assert_refused(open("a", request.with_seed(2)), &["another run", "seed = 1, not 2"]);
    let mislabelled = open("a", request).unwrap();
    assert_refused(estimate(&squares(), &request.with_seed(2), &mislabelled), &["other work"]);
    assert_refused(estimate(&squares(), &request, &rival), &["another run has just made it"]);
    assert_eq!((fs::read(&path).unwrap(), count.load(Ordering::Relaxed)), (saved, blocks));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_path_that_cannot_serve_is_refused_at_once() {
    let (folder, threads) = (tempdir().unwrap(), Threads::all());
    let open = |name: &str| Checkpoint::open(folder.path().join(name), run("a"), &threads);
    fs::write(folder.path().join("model.toml"), "[queue]").unwrap();
    assert_refused(open("model.toml"), &["model.toml is not a ubta checkpoint"]);
    assert_eq!(fs::read(folder.path().join("model.toml")).unwrap(), b"[queue]");
    assert_refused(open("absent/run"), &["cannot be written", "no folder"]);
    assert_refused(open("model.toml/run"), &["cannot be written"]);
    assert_refused(open("absent/"), &["names no file"]);
    assert_refused(open("."), &["not an ordinary file"]);
}

#[test]
fn a_save_that_fails_ends_the_run_and_spares_the_last_good_one() {
    let folder = tempdir().unwrap();
    let [here, there] = ["here", "there"].map(|name| folder.path().join(name));
    fs::create_dir(&here).unwrap();
    let (from, to) = (here.clone(), there.clone());
    let threads = Threads::new(1).unwrap().with_progress(move |progress| {
        assert!(progress.done <= 4);
        if progress.done == 4 {
            fs::rename(&from, &to).unwrap();
        }
    });
    let checkpoint = Checkpoint::open(here.join("run"), run("a"), &threads).unwrap();
    let result = sulr().run(&squares(), &checkpoint.with_interval(Duration::ZERO));
    assert_refused(result, &["run cannot be written"]);

    let threads = Threads::all();
    let checkpoint = Checkpoint::open(there.join("run"), run("a"), &threads).unwrap();
    assert_eq!(sulr().run(&squares(), &checkpoint), sulr().run(&squares(), &Serial));
}

#[test]
fn drivers_on_threads_can_move_to_another_thread() {
    fn sends<T: Send>() {}
    sends::<(Merged, Shard, Shard<Checkpoint>)>();
    let (folder, threads) = (tempdir().unwrap(), Threads::all());
    let checkpoint = Checkpoint::open(folder.path().join("run"), run("a"), &threads).unwrap();
    let work = move || sulr().run(&squares(), &checkpoint);
    let report = std::thread::scope(|scope| scope.spawn(work).join().unwrap());
    assert_eq!(report, Ok(sulr().run(&squares(), &Serial).unwrap()));
}

#[cfg(unix)]
#[test]
fn a_save_keeps_a_files_permissions_and_a_link_to_it() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let (folder, threads) = (tempdir().unwrap(), counting(2).0);
    let [file, link] = ["file", "link"].map(|name| folder.path().join(name));
    let _ = sulr().run(&squares(), &Checkpoint::open(&file, run("a"), &threads).unwrap());
    let before = fs::read(&file).unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
    symlink(&file, &link).unwrap();
    sulr().run(&squares(), &Checkpoint::open(&link, run("a"), &Threads::all()).unwrap()).unwrap();
    assert!(link.is_symlink() && fs::read(&file).unwrap() != before);
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}
