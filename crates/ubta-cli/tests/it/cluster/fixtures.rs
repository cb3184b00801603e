//! Files that were saved in each format, which every later version must open.
//!
//! Those of a released version never change. Until a format is released, this writes its files anew:
//!
//! ```text
//! UBTA_WRITE_FIXTURES=1 cargo test -p ubta-cli fixtures
//! ```

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::Folder;

/// Each run's name, its changes to the model, which has a mean and a quantile, and its other flags.
const RUNS: [(&str, &str, &str); 4] = [
    ("auto", "", "--precision 10% --confidence 0.9 --seed 3"),
    ("sulr", "--set measure.p90=wait>2", "--method sulr --length 40 --replications 200"),
    ("function", "--set measure.p90=mean(wait)/mean(wait>0)", "--steps 3e5"),
    ("sweep", "--set measure.p90=wait>2 --vary queue.arrivals.rate=0.3,0.5,2", "--steps 3e5"),
];

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1")
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for file in fs::read_dir(from).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), to.join(file.file_name())).unwrap();
    }
}

fn write_anew() {
    let folder = Folder::of_queue();
    for (name, model, flags) in RUNS {
        let line = format!("run model.toml {model} {flags}");
        let plan = if name == "sweep" { String::new() } else { format!("--save-plan {name}.plan") };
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
    copy(&folder.path(""), &fixtures());
}

#[test]
fn the_files_of_format_1_give_the_results_that_they_first_gave() {
    if std::env::var_os("UBTA_WRITE_FIXTURES").is_some() {
        write_anew();
    }
    for (name, model, flags) in RUNS {
        for retuned in [false, true] {
            opens(name, model, flags, retuned);
        }
    }

    // A shard's checkpoint holds the blocks that it was dealt, so those must stay the same.
    let (folder, (_, model, flags)) = (Folder::new(), RUNS[1]);
    copy(&fixtures(), &folder.path(""));
    folder.prints(&format!("run model.toml {model} {flags} --shard 1/2 --output new"));
    assert_eq!(
        folder.json("merge sulr-2.shard new"),
        folder.json("merge sulr-2.shard sulr-1.shard")
    );
}

fn numbers(result: &Value) -> Vec<[Value; 5]> {
    let keys = ["name", "estimate", "std_error", "low", "high"];
    let measures = result["measures"].as_array().unwrap().iter();
    measures.map(|measure| keys.map(|key| measure[key].clone())).collect()
}

fn opens(name: &str, model: &str, flags: &str, retuned: bool) {
    let folder = Folder::new();
    copy(&fixtures(), &folder.path(""));
    let first: Value = serde_json::from_str(&folder.read(&format!("{name}.json"))).unwrap();
    let files = [".checkpoint", "-2.shard", "-1.shard"].map(|ending| format!("{name}{ending}"));
    files.iter().filter(|_| retuned).for_each(|file| folder.retune(file));
    let [checkpoint, two, one] = files;

    let before = folder.saved_blocks(&checkpoint);
    let resumed = folder.json(&format!("run model.toml {model} {flags} --checkpoint {checkpoint}"));
    assert!(before < folder.saved_blocks(&checkpoint));
    for result in [&folder.json(&format!("merge {two} {one}")), &resumed] {
        assert_eq!(numbers(result), numbers(&first), "{name}");
        assert_eq!(result["steps"], first["steps"], "{name}");
    }
    assert!(!retuned || resumed["warnings"].to_string().contains("saved-plan"), "{name}");
    if name != "sweep" {
        let planned = folder.json(&format!(
            "run model.toml {model} --plan {name}.plan --confidence {}",
            first["confidence"]
        ));
        // A plan's quantiles are located anew.
        let means = if name == "auto" { 1 } else { 2 };
        assert_eq!(numbers(&planned)[..means], numbers(&first)[..means], "{name}");
    }
}
