//! Files that were saved in each format, which every later version must open.
//!
//! A released file never changes. This writes the files of each run of the newest format that has none yet:
//!
//! ```text
//! UBTA_WRITE_FIXTURES=1 cargo test -p ubta-cli fixtures
//! ```

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::Folder;

/// A run's name, its model file with any changes to it, and its other flags.
type Run = (&'static str, &'static str, &'static str);

/// The model has a mean and a quantile.
const FORMAT_1: [Run; 4] = [
    ("auto", "model.toml", "--precision 10% --confidence 0.9 --seed 3"),
    ("sulr", "model.toml --set measure.p90=wait>2", "--method sulr --length 40 --replications 200"),
    ("function", "model.toml --set measure.p90=mean(wait)/mean(wait>0)", "--steps 3e5"),
    (
        "sweep",
        "model.toml --set measure.p90=wait>2 --vary queue.arrivals.rate=0.3,0.5,2",
        "--steps 3e5",
    ),
];

/// The same, and what format 2 adds: a coupling, a period, a plan with no correction, an anchor, controls, an SDE,
/// a posterior, a network, a schedule, the later editions, scrambled points, tails, vectors, horizons,
/// Hamiltonian chains, folded controls and splitting.
const FORMAT_2: [Run; 33] = [
    FORMAT_1[0],
    FORMAT_1[1],
    FORMAT_1[2],
    FORMAT_1[3],
    ("periodic", "periodic.toml", "--steps 3e6"),
    ("consistent", "consistent.toml", "--steps 5e6"),
    ("anchored", "model.toml --set measure.p90=mean(wait,given=wait>7)", "--steps 1e6"),
    ("controlled", "model.toml --set measure.p90=wait>2", "--steps 1e6"),
    (
        "controlled-servers",
        "model.toml --set measure.p90=wait>2 --set queue.servers=2",
        "--steps 1e6",
    ),
    (
        "limited",
        "model.toml --set measure.p90=blocked --set waiting_room=2 --set patience=exponential(mean=2)",
        "--steps 1e6",
    ),
    ("sde", "sde.toml", "--steps 3e5"),
    ("sde-function", "sde.toml --set measure.variance=mean(s^2)-mean(s)^2", "--steps 1e6"),
    ("sde-sweep", "sde.toml --vary parameters.speed=1,2", "--steps 1e6"),
    ("sde-points", "sde-points.toml", "--steps 1e6"),
    (
        "sde-twins",
        "sde-points.toml --set diffusion.s=sqrt(abs(v))*s --set measure.digital= --set measure.barrier= --set measure.lookback=",
        "--steps 1e6",
    ),
    (
        "sde-exact",
        "sde.toml --set drift.s=0.1*s --set measure.top=path_max(s)/at(s,0.3)",
        "--steps 3e5",
    ),
    ("posterior", "posterior.toml", "--steps 1e5"),
    ("posterior-function", "posterior.toml --set measure.ratio=1/mean(mu)", "--steps 3e5"),
    ("posterior-summaries", "posterior.toml --set parameters.sd=2", "--steps 3e5"),
    ("posterior-hamiltonian", "groups.toml", "--steps 3e5"),
    ("network", "network.toml", "--steps 3e5"),
    ("schedule", "schedule.toml", "--steps 3e5"),
    ("schedule-network", "schedule-network.toml", "--steps 3e4"),
    (
        "tails",
        "model.toml --set measure.p90=expected_shortfall(wait,0.9,given=wait>0)",
        "--steps 1e6",
    ),
    ("vectors", "vectors.toml", "--steps 1e6"),
    (
        "vectors-long",
        "vectors.toml --set size=130 --set measure.tail= --set next.x=x/2+e",
        "--steps 5e5",
    ),
    (
        "horizon",
        "vectors.toml --set horizon=5 --set measure.tail=quantile(x[1],0.9,given=x[2]>0)",
        "--steps 1e5",
    ),
    ("returns", "returns.toml", "--steps 1e6"),
    ("folded", "model.toml --set measure.p90=", "--steps 1e6"),
    (
        "splitting",
        "model.toml --set measure.p90=wait>20 --set measure.far=quantile(wait,1-1e-7)",
        "--precision 20%",
    ),
    // The first edition gives other bits for these two.
    (
        "edition-2-gamma",
        "model.toml --set measure.p90=wait>2 --set service=gamma(shape=0.5,scale=2)",
        "--steps 1e6",
    ),
    (
        "edition-2-servers",
        "model.toml --set measure.p90=wait>0 --set servers=120 --set arrivals.rate=100",
        "--steps 1e6",
    ),
    (
        "sweep-edition-3",
        "model.toml --set measure.mean_wait=sojourn --set measure.p90=service>1 --vary servers=9998..10000",
        "--steps 1e5 --controls off --data-error off",
    ),
];

/// Only the run of a single chain can save its plan.
fn has_plan(name: &str) -> bool {
    !["sweep", "sde", "posterior", "horizon"].iter().any(|other| name.starts_with(other))
}

fn fixtures(format: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/format-{format}"))
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for file in fs::read_dir(from).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), to.join(file.file_name())).unwrap();
    }
}

fn write_missing() {
    let folder = Folder::new();
    copy(&fixtures(2), &folder.path(""));
    for (name, model, flags) in FORMAT_2 {
        if folder.path(&format!("{name}.json")).exists() {
            continue;
        }
        let line = format!("run {model} {flags}");
        let plan = if has_plan(name) { format!("--save-plan {name}.plan") } else { String::new() };
        let saving = format!("{line} --json --checkpoint {name}.checkpoint {plan}");
        folder.write(&format!("{name}.json"), folder.prints(&saving));
        for n in 1..=2 {
            folder.prints(&format!("{line} --shard {n}/2 --output {name}-{n}.shard"));
        }
        // Without its last blocks, it is what a run that was killed leaves.
        folder.reseal(&format!("{name}.checkpoint"), |content| {
            let last = content.rfind(r#"":{"blocks":"#).unwrap();
            let kept =
                content[..last].trim_end_matches(char::is_numeric).trim_end_matches(['"', ',']);
            format!("{kept}}}}}}}]}}")
        });
    }
    copy(&folder.path(""), &fixtures(2));
}

#[test]
fn the_files_of_format_2_give_the_results_that_they_first_gave() {
    if std::env::var_os("UBTA_WRITE_FIXTURES").is_some() {
        write_missing();
    }
    FORMAT_2.into_iter().for_each(|run| opens(2, run, false));
    for (name, words) in [
        ("periodic", "separate"),
        ("consistent", r#""consistent":true"#),
        ("anchored", "centre"),
        ("controlled", "weights"),
        ("controlled-servers", "capped"),
        ("limited", "weights"),
        ("folded", "may_fold"),
        ("splitting", "ladders"),
        ("schedule", "weights"),
        ("tails", r#""tail":"#),
        ("vectors", "weights"),
        ("vectors-long", "weights"),
        ("network", r#""edition":"second""#),
        ("edition-2-gamma", r#""edition":"second""#),
        ("edition-2-servers", r#""edition":"second""#),
    ] {
        let plan = fs::read_to_string(fixtures(2).join(format!("{name}.plan"))).unwrap();
        assert!(plan.contains(words), "{plan}");
    }
    let sweep = fs::read_to_string(fixtures(2).join("sweep-edition-3.checkpoint")).unwrap();
    assert!(sweep.contains(r#""edition":"third""#));
}

#[test]
fn a_retuned_version_finishes_the_saved_plan_of_an_sde_a_posterior_or_a_rare_event() {
    let runs = FORMAT_2
        .into_iter()
        .filter(|run| ["sde", "posterior", "splitting"].iter().any(|own| run.0.starts_with(own)));
    runs.for_each(|run| opens(2, run, true));
}

#[test]
fn the_files_of_format_1_give_the_results_that_they_first_gave() {
    for run in FORMAT_1 {
        for retuned in [false, true] {
            opens(1, run, retuned);
        }
    }

    // A shard's checkpoint holds the blocks that it was dealt, so those must stay the same.
    let (folder, (_, model, flags)) = (Folder::new(), FORMAT_1[1]);
    copy(&fixtures(1), &folder.path(""));
    folder.prints(&format!("run {model} {flags} --shard 1/2 --output new"));
    assert_eq!(
        folder.json("merge sulr-2.shard new"),
        folder.json("merge sulr-2.shard sulr-1.shard")
    );
}

fn numbers(result: &Value) -> Vec<[Value; 5]> {
    let keys = ["name", "estimate", "std_error", "low", "high"];
    let lists = ["measures", "by_interval"].into_iter().filter_map(|key| result[key].as_array());
    let measures = lists.flatten();
    measures.map(|measure| keys.map(|key| measure[key].clone())).collect()
}

fn opens(format: u32, (name, model, flags): Run, retuned: bool) {
    let folder = Folder::new();
    copy(&fixtures(format), &folder.path(""));
    let first: Value = serde_json::from_str(&folder.read(&format!("{name}.json"))).unwrap();
    let files = [".checkpoint", "-2.shard", "-1.shard"].map(|ending| format!("{name}{ending}"));
    files.iter().filter(|_| retuned).for_each(|file| folder.retune(file));
    let [checkpoint, two, one] = files;

    let before = folder.saved_blocks(&checkpoint);
    let resumed = folder.json(&format!("run {model} {flags} --checkpoint {checkpoint}"));
    assert!(before < folder.saved_blocks(&checkpoint));
    for result in [&folder.json(&format!("merge {two} {one}")), &resumed] {
        assert_eq!(numbers(result), numbers(&first), "{name}");
        assert_eq!(result["steps"], first["steps"], "{name}");
    }
    assert!(!retuned || resumed["warnings"].to_string().contains("saved-plan"), "{name}");
    if has_plan(name) {
        let planned = folder
            .json(&format!("run {model} --plan {name}.plan --confidence {}", first["confidence"]));
        // A plan's quantiles are located anew.
        let means = if name == "auto" { 1 } else { numbers(&first).len().min(2) };
        assert_eq!(numbers(&planned)[..means], numbers(&first)[..means], "{name}");
    }
}
