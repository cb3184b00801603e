//! The starter models, the files in docs/examples, and the staffing guide.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Folder, assert_says, ubta_in};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

#[test]
fn every_starter_runs_as_printed_in_an_empty_folder_with_no_warning() {
    let list = Folder::new().ubta("example");
    let rows = list.text().lines().take_while(|line| !line.is_empty());
    let names: Vec<_> = rows.filter_map(|row| row.split(' ').next()).collect();
    assert_eq!(
        names,
        [
            "call-centre",
            "clinic",
            "day",
            "emergency-room",
            "garch",
            "gaussian-tail",
            "heston",
            "inventory",
            "option",
            "regression",
            "schools"
        ]
    );
    for name in names {
        let ran = Folder::of(Folder::new().ubta(&format!("example {name}")).text()).run("");
        let measures = match name {
            "call-centre" | "emergency-room" => 6,
            "day" => 4 * 11,
            // A posterior's output has a sentence on what the sign means.
            "regression" => 3 + 1,
            "schools" => 4 * 14 + 1,
            _ => 3,
        };
        assert_eq!(ran.text().matches('±').count(), measures, "{ran:#?}");
        assert_eq!(ran.stderr, "", "{name}");
    }
}

#[test]
fn every_example_in_the_docs_runs() {
    let mut exact = vec![
        ("hyperexponential-queue.toml", 7.511737),
        ("pareto-queue.toml", 0.332220),
        ("garch-tail.toml", 0.399560),
        ("garch-chain.toml", 0.399560),
    ];
    for entry in fs::read_dir(root().join("docs/examples")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if name.ends_with(".toml") {
            let ran = ubta_in(&root(), &format!("run docs/examples/{name} --json"));
            assert!(ran.json()["measures"][0]["std_error"].is_f64(), "{name}");
            exact
                .extract_if(.., |(own, _)| *own == name)
                .for_each(|(_, value)| _ = ran.gives(&[value]));
        }
    }
    assert_eq!(exact, [], "these files are missing");
}

#[test]
fn the_staffing_guides_commands_run() {
    let mut folder = Folder::new();
    for name in ["calls.toml", "calls.csv", "log.csv", "rota.toml", "forecast.csv"] {
        folder = folder.with(name, fs::read(root().join("docs/examples").join(name)).unwrap());
    }
    let guide = fs::read_to_string(root().join("docs/staffing.md")).unwrap();
    let commands: Vec<_> = guide.lines().filter_map(|line| line.strip_prefix("$ ubta ")).collect();
    assert!(commands.len() >= 3);
    for command in commands {
        let (command, file) = command.rsplit_once(" > ").unwrap_or((command, "output"));
        let text = folder.ubta(command).text().to_owned();
        assert_says(
            &text,
            &[if command.contains("day.toml") || file != "output" {
                "in_time"
            } else {
                "within_a_minute"
            }],
        );
        folder = folder.with(file, text);
    }
}

#[test]
fn the_guides_print_their_figures() {
    let mut folder = Folder::new();
    for name in ["options.toml", "risk.toml", "prices.csv"] {
        folder = folder.with(name, fs::read(root().join("docs/examples").join(name)).unwrap());
    }
    folder = folder
        .with("buffer.toml", fs::read(root().join("docs/examples/rare/buffer.toml")).unwrap());
    for page in ["docs/options.md", "docs/risk.md", "docs/buffers.md"] {
        let guide = fs::read_to_string(root().join(page)).unwrap();
        let runs = Vec::from_iter(guide.split("\n$ ubta ").skip(1));
        assert!(runs.len() >= 2);
        for run in runs {
            let (command, shown) = run.split_once("```").unwrap().0.split_once('\n').unwrap();
            // An ellipsis stands for further digits.
            let parts = shown.lines().flat_map(|line| line.split('…'));
            assert_says(folder.ubta(command).text(), &Vec::from_iter(parts));
        }
    }
}
