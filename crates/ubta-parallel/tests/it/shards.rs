use std::fs;
use std::sync::atomic::Ordering;

use rand::seq::SliceRandom;
use tempfile::tempdir;
use ubta_core::job::{Job, Summary};
use ubta_core::time_average::Plan;
use ubta_core::{Driver, Error, Result, Serial, Stream};
use ubta_parallel::{Checkpoint, Merged, Part, Shard, Threads, deal};

use crate::families::{FAMILIES, squares, sulr};
use crate::support::{assert_refused, counting, run, write_shards};

#[test]
fn seven_shards_of_every_family_merge_in_any_order_to_the_same_bits() {
    let mut stream = Stream::new(1);
    for (name, family) in FAMILIES {
        let (folder, whole) = (tempdir().unwrap(), family(&Serial).unwrap());
        let mut paths = write_shards(folder.path(), &run(name), 7, family);
        for _ in 0..10 {
            paths.shuffle(&mut stream);
            assert_eq!(family(&Merged::open_for(&run(name), &paths).unwrap()).unwrap(), whole);
        }
    }
}

#[test]
fn there_may_be_one_shard_or_more_shards_than_blocks() {
    let estimate = |driver: &dyn Driver| Plan::lr(10, 1, 40)?.run(&squares(), driver);
    for count in [1, 5] {
        let folder = tempdir().unwrap();
        let merged = Merged::open(write_shards(folder.path(), &run("a"), count, estimate)).unwrap();
        assert_eq!(estimate(&merged), estimate(&Serial));
        assert_refused(estimate(&merged), &["other work"]);
    }
}

#[test]
fn hands_cover_the_job_once_and_are_even() {
    struct Dealer;
    impl Driver for Dealer {
        fn run(&self, job: &Job<'_>) -> Result<Summary> {
            let hands = deal(job, 7);
            let mut blocks: Vec<u64> = hands.iter().flatten().cloned().flatten().collect();
            blocks.sort_unstable();
            assert!(blocks.into_iter().eq(0..job.blocks()) && job.blocks() > 5000);
            let steps = hands.iter().map(|hand| {
                assert!(hand.len() < 100);
                hand.iter().cloned().flatten().map(|block| job.expected_steps(block)).sum::<u64>()
            });
            let (least, most) = (steps.clone().min().unwrap(), steps.max().unwrap());
            assert!(most - least < most / 10, "{least} to {most}");
            Err(Error::Cancelled)
        }
    }
    let plan = Plan::lr(1000, 100, 10_000_000).unwrap();
    assert_eq!(plan.run(&squares(), &Dealer), Err(Error::Cancelled));
}

#[test]
fn a_shard_resumes_from_its_own_checkpoint() {
    let (folder, (_, family)) = (tempdir().unwrap(), FAMILIES[1]);
    let paths = write_shards(folder.path(), &run("a"), 2, family);
    let unbroken = fs::read(&paths[0]).unwrap();
    fs::remove_file(&paths[0]).unwrap();
    let attempt = |threads: &Threads| {
        let checkpoint = Checkpoint::open(folder.path().join("checkpoint"), run("a"), threads)?;
        let shard = Shard::new(&paths[0], Part::new(1, 2)?, run("a"), &checkpoint)?;
        let ran = shard.run(family);
        assert_eq!(shard.save(), ran);
        ran
    };
    assert_eq!((attempt(&counting(3).0), paths[0].exists()), (Err(Error::Cancelled), false));
    attempt(&Threads::all()).unwrap();
    assert_eq!(fs::read(&paths[0]).unwrap(), unbroken);
    let (threads, count) = counting(u64::MAX);
    assert_eq!((attempt(&threads), count.load(Ordering::Relaxed)), (Ok(()), 0));
}

#[test]
fn a_wrong_set_of_shards_is_refused_by_name() {
    let make = |model, count, seed| {
        let folder = tempdir().unwrap();
        let plan = sulr().with_seed(seed);
        (
            write_shards(folder.path(), &run(model), count, |driver| plan.run(&squares(), driver)),
            folder,
        )
    };
    let (ours, _folder) = make("a", 3, 1);
    assert_refused(Merged::open(&ours[..0]), &["at least 1"]);
    assert_refused(Merged::open([&ours[0], &ours[2]]), &["shard 2/3 is missing"]);
    assert_refused(Merged::open([&ours[1]]), &["shards 1/3, 3/3 are missing"]);
    assert_refused(
        Merged::open([&ours[0], &ours[1], &ours[1]]),
        &["2.shard is shard 2/3, doubled"],
    );
    assert_refused(Merged::open_for(&run("b"), &ours), &["1.shard is from another run"]);
    for ((theirs, _folder), why) in [
        (make("b", 3, 1), "model"),
        (make("a", 4, 1), "one of 4"),
        (make("a", 3, 2), "plan differs"),
    ] {
        let merged = Merged::open([&ours[0], &ours[1], &theirs[2]]);
        assert_refused(merged, &["3.shard is from another run", why]);
    }
}

#[test]
fn a_shard_replaces_nothing_but_a_shard() {
    let (folder, threads) = (tempdir().unwrap(), Threads::all());
    let path = folder.path().join("data.csv");
    fs::write(&path, "1,2").unwrap();
    let shard = Shard::new(&path, Part::new(1, 2).unwrap(), run("a"), &threads);
    assert_refused(shard, &["data.csv exists and is not a shard"]);
    assert_eq!(fs::read(&path).unwrap(), b"1,2");
    for text in ["0/7", "8/7", "1/0", "3", "-1/2", "1/2/3", "1/1000001"] {
        assert_refused(text.parse::<Part>(), &["I from 1 to N", text]);
    }
}
