//! SDEs and posteriors on any threads, through checkpoints and in shards.

use super::{Folder, PAPERS};

#[test]
fn every_way_of_sharing_the_work_gives_the_same_result() {
    for flags in PAPERS {
        let (folder, line) = (Folder::of_papers(), format!("run {flags}"));
        let whole = folder.json(&line);
        for other in ["--threads 1 --isa baseline", "--checkpoint saved", "--checkpoint saved"] {
            assert_eq!(folder.json(&format!("{line} {other}")), whole, "{flags} {other}");
        }
        for n in 1..=3 {
            folder.prints(&format!("{line} --shard {n}/3 --output {n}.shard"));
        }
        assert_eq!(
            folder.json("merge 3.shard 1.shard 2.shard --report page.html"),
            whole,
            "{flags}"
        );
        let page = folder.read("page.html");
        assert_eq!(page.contains("total-variation"), flags.starts_with("posterior"));
        assert!(!page.contains("Bias against run length"));
    }
}

#[test]
fn a_time_becomes_a_budget_that_repeats_the_run() {
    let folder = Folder::of_papers();
    for (model, rows) in [("sde.toml", 1), ("posterior.toml", 4)] {
        let timed = folder.json(&format!("run {model} --time 1h --precision 1%"));
        let again = folder.json(&format!("run {model} --precision 1% --steps {}", timed["budget"]));
        assert_eq!(timed["measures"], again["measures"]);
        assert_eq!(
            folder.prints(&format!("run {model} --steps 1e6 --csv")).lines().count(),
            1 + rows
        );
    }
}

#[test]
fn a_plan_is_refused_before_the_run() {
    let folder = Folder::of_papers();
    folder.refuses("run sde.toml --save-plan plan", "--save-plan does not go with [sde]");
    folder.refuses("bias posterior.toml", "only a chain has a warm-up");
}
