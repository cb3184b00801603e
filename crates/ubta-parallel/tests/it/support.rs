use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ubta_core::{Driver, Result};
use ubta_parallel::{Part, Run, Shard, Threads};

pub fn run(model: &str) -> Run {
    Run::new(model, &()).unwrap()
}

/// One thread that is cancelled once it has finished `limit` blocks, and its count of them.
pub fn counting(limit: u64) -> (Threads, Arc<AtomicU64>) {
    let (flag, count) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicU64::new(0)));
    let threads = Threads::new(1).unwrap().with_cancel(Arc::clone(&flag));
    let (counter, last) = (Arc::clone(&count), std::sync::Mutex::new(None));
    let threads = threads.with_progress(move |progress| {
        // A job's first call only announces it.
        let next = (progress.stage, progress.done + 1, progress.total);
        let foreseen = last.lock().unwrap().replace(next);
        if foreseen == Some((progress.stage, progress.done, progress.total)) {
            flag.fetch_or(counter.fetch_add(1, Ordering::Relaxed) + 1 >= limit, Ordering::Relaxed);
        }
    });
    (threads, count)
}

pub fn write_shards<T>(
    folder: &Path,
    run: &Run,
    count: usize,
    estimate: impl Fn(&dyn Driver) -> Result<T>,
) -> Vec<PathBuf> {
    let threads = Threads::all();
    let write = |number| {
        let path = folder.join(format!("{number}.shard"));
        let shard =
            Shard::new(&path, Part::new(number, count).unwrap(), run.clone(), &threads).unwrap();
        shard.run(&estimate).unwrap();
        shard.save().unwrap();
        path
    };
    (1..=count).map(write).collect()
}

#[track_caller]
pub fn assert_refused(result: Result<impl Debug>, words: &[&str]) {
    let error = result.unwrap_err();
    assert!(error.is_bad_input(), "{error:?}");
    assert!(words.iter().all(|word| error.to_string().contains(word)), "{error}");
}
