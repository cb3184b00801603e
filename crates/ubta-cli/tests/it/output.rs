//! The forms that a result takes.

use std::process::Command;

use crate::support::{Folder, assert_says, mm1, number, run};

#[test]
fn json_has_its_fixed_keys_and_the_files_order() {
    let json = run(&(mm1(0.5) + "z = 'wait > 1'\na = 'wait > 2'"), "--steps 1e5 --seed 7").json();
    assert_eq!((number(&json["schema"]), number(&json["seed"])), (1.0, 7.0));
    assert_eq!(json["method"], "auto");
    assert_eq!(json["warnings"], serde_json::json!([]));
    assert!(number(&json["pilot_steps"]) < number(&json["steps"]));
    for (measure, name) in json["measures"].as_array().unwrap().iter().zip(["wait", "z", "a"]) {
        assert_eq!(measure["name"], name);
        let [low, estimate, high] = ["low", "estimate", "high"].map(|key| number(&measure[key]));
        assert!(low < estimate && estimate < high && number(&measure["std_error"]) > 0.0);
    }
}

#[test]
fn text_gives_the_digits_that_the_interval_supports() {
    let folder = Folder::of(&mm1(0.8));
    let (ran, json) = (folder.run(""), folder.run("--json").json());
    let [estimate, low, high] =
        ["estimate", "low", "high"].map(|key| number(&json["measures"][0][key]));
    let row = format!("wait     {estimate:.3} ± {:.3}  {low:.3} to {high:.3}\n", high - estimate);
    assert_says(
        ran.text(),
        &["95% interval", &row, "Unbiased", "seed 1", "Plan: ", "The load is 0.8"],
    );
    assert_eq!(ran.stderr, "", "there is no progress bar off a terminal");
}

#[test]
fn csv_keeps_every_digit_and_runs_no_formula() {
    let folder = Folder::of(&(mm1(0.5) + "'=1+1' = '-wait'\n'@a,\"b;+c' = 'wait'"));
    let (ran, json) = (folder.run("--steps 1e5 --csv"), folder.run("--steps 1e5 --json").json());
    let mut reader = csv::Reader::from_reader(ran.text().as_bytes());
    let heading = ["measure", "estimate", "std_error", "low", "high", "status", "warnings"];
    assert_eq!(reader.headers().unwrap(), &heading[..]);
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    assert_eq!(Vec::from_iter(rows.iter().map(|row| &row[0])), ["wait", "'=1+1", "'@a,\"b;'+c"]);
    assert_eq!(rows[1][1].parse(), Ok(number(&json["measures"][1]["estimate"])));
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = Folder::of(&mm1(0.5));
    for arguments in ["run model.toml --steps 1e5 --csv", "example", "completions bash", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = Command::new(env!("CARGO_BIN_EXE_ubta"))
            .current_dir(folder.path(""))
            .args(arguments.split(' '))
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .status();
        assert_eq!(status.unwrap().code(), Some(0), "{arguments}");
    }
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    let folder = Folder::new();
    for command in ["", "run", "bias", "fit garch"] {
        let help = folder.ubta(&format!("{command} --help"));
        assert_says(help.text(), &["Examples:\n", &format!("\n  ubta {command}")]);
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert_says(folder.ubta(&format!("completions {shell}")).text(), &["pilot-limit"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_standard_output_costs_no_other_file_and_names_need_not_be_unicode() {
    use std::os::unix::ffi::OsStrExt;

    let folder = Folder::new();
    let [model, plan, page] = [&b"\xff.toml"[..], b"\xff.plan", b"\xff.html"]
        .map(|name| folder.path("").join(std::ffi::OsStr::from_bytes(name)));
    std::fs::write(&model, mm1(0.5)).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_ubta"));
    command.arg("run").arg(model).arg("--save-plan").arg(&plan).arg("--report").arg(&page);
    let output = command.stdout(std::fs::File::create("/dev/full").unwrap()).output().unwrap();
    assert_says(&String::from_utf8_lossy(&output.stderr), &["could not be written"]);
    assert_eq!((output.status.code(), plan.exists(), page.exists()), (Some(1), true, true));
}

#[test]
fn characters_that_steer_a_display_are_spelled_out_everywhere() {
    let (name, setting) = ("m\u{1b}[2J\u{202e}.toml", "exponential(rate=0.5\t\u{200f})");
    let folder = Folder::new().with(name, mm1(0.5).replace("wait =", "\"a\\u202Eb\\u2066\" ="));
    let run = |flags: &str| {
        folder.ubta(&format!("run '{name}' --steps 1e6 --vary 'arrivals={setting}' {flags}"))
    };
    let mut outputs = Vec::from_iter(["--csv", "--json", "--report page.html"].map(|flags| {
        let ran = run(flags);
        ran.text().to_owned() + &ran.stderr
    }));
    outputs.extend([folder.read("page.html"), run("--seed '\u{9b}2J\u{202e}'").stderr]);
    for text in &outputs {
        assert!(
            !text.contains(['\u{1b}', '\u{9b}', '\t', '\u{200f}', '\u{202e}', '\u{2066}']),
            "{text}"
        );
    }
    assert_says(&outputs[0], &["a\\u{202e}b\\u{2066}"]);
    assert_eq!(run("--json").json()["measures"][0]["name"], "a\u{202e}b\u{2066}");
    assert_says(&outputs[3], &["m\\033[2J\\342\\200\\256.toml"]);
}
