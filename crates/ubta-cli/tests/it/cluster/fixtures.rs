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

const RUNS: [(&str, &str); 2] = [
    ("auto", "run model.toml --precision 10% --seed 3"),
    (
        "sulr",
        "run model.toml --method sulr --length 40 --replications 200 --set measure.p90=wait>2",
    ),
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
    for (name, line) in RUNS {
        let saving =
            format!("{line} --json --checkpoint {name}.checkpoint --save-plan {name}.plan");
        folder.write(&format!("{name}.json"), folder.prints(&saving));
        for n in 1..=2 {
            folder.prints(&format!("{line} --shard {n}/2 --output {name}-{n}.shard"));
        }
        // Without its last blocks, it is what a run that was killed leaves.
        folder.reseal(&format!("{name}.checkpoint"), |content| {
            let last = content.rfind(r#"":{"blocks":"#).unwrap();
            let kept =
                content[..last].trim_end_matches(char::is_numeric).trim_end_matches(['"', ',']);
            assert!(!kept.ends_with('{'), "the main job needs more than one summary");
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
    let folder = Folder::of_queue();
    copy(&fixtures(), &folder.path(""));
    let numbers = |result: &Value, measure: usize| {
        ["name", "estimate", "std_error", "low", "high"]
            .map(|key| result["measures"][measure][key].clone())
    };
    for (name, line) in RUNS {
        let first: Value = serde_json::from_str(&folder.read(&format!("{name}.json"))).unwrap();
        let checkpoint = format!("{name}.checkpoint");
        let before = folder.saved_blocks(&checkpoint);
        let resumed = folder.json(&format!("{line} --checkpoint {checkpoint}"));
        assert!(before < folder.saved_blocks(&checkpoint));
        for result in [folder.json(&format!("merge {name}-2.shard {name}-1.shard")), resumed] {
            assert_eq!([0, 1].map(|at| numbers(&result, at)), [0, 1].map(|at| numbers(&first, at)));
            assert_eq!(result["steps"], first["steps"]);
        }
        let settings = line.find("--set").map_or("", |at| &line[at..]);
        let planned = folder.json(&format!("run model.toml {settings} --plan {name}.plan"));
        assert_eq!(numbers(&planned, 0), numbers(&first, 0));
    }
}
