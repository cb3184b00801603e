//! Mistakes get exit status 2, their cause and the offending value.

use crate::support::{Folder, GARCH, assert_says, mm1, queue, run};

#[test]
fn bad_values_of_flags() {
    let folder = Folder::of(&mm1(0.5));
    for (flags, code, words) in [
        ("--method sulr --length 100 --burn-in 51", "bad-parameter", &["burn-in", "51", "100"][..]),
        ("--method lr --replications 0", "bad-parameter", &["replications", "is 0"]),
        ("--method lr --length 0", "bad-parameter", &["length", "is 0"]),
        ("--method lr --length 1e9 --replications 1e9", "bad-parameter", &["2^53"]),
        ("--method lr --replications -5", "usage", &["--replications", "-5", "whole number"]),
        ("--method ulr --correction-share 2", "bad-parameter", &["share", "is 2"]),
        ("--method ulr --lag 0", "bad-parameter", &["lag", "is 0"]),
        ("--method ulr --levels polynomial --delta 1", "bad-parameter", &["delta", "above 1"]),
        ("--method best", "usage", &["best", "sulr"]),
        ("--steps 0", "bad-parameter", &["steps", "is 0"]),
        ("--steps 1.5", "usage", &["--steps", "1.5"]),
        ("--steps 1e30", "usage", &["1e30", "too large"]),
        ("--precision 0", "usage", &["--precision", "positive"]),
        ("--precision nan", "usage", &["--precision", "nan"]),
        ("--confidence 95", "usage", &["95", "0.95"]),
        ("--confidence 1e-17", "usage", &["1e-17", "at least 1%"]),
        ("--time soon", "usage", &["soon", "30s"]),
        ("--threads 0", "bad-parameter", &["threads", "is 0"]),
        ("--pilot-limit 0", "bad-parameter", &["limit", "is 0"]),
        ("--set servers", "usage", &["servers", "queue.servers=3"]),
        ("--precison 1%", "usage", &["--precison", "--precision"]),
    ] {
        folder.run(&format!("--json {flags}")).fails(2, code, words);
    }
}

#[test]
fn flags_that_do_not_go_together_are_named() {
    let folder = Folder::of(&mm1(0.5));
    for (flags, words) in [
        ("--length 100", ["--length", "--method auto"]),
        ("--method lr --precision 1%", ["--precision", "--method lr"]),
        ("--method sulr --time 1s", ["--time", "--method sulr"]),
        ("--method lr --delta 1", ["--delta", "ulr or sulr"]),
        (
            "--method ulr --correction-share 0.1 --optimal-share",
            ["--correction-share", "--optimal-share"],
        ),
        ("--steps 1e6 --time 1s", ["--steps", "--time"]),
        ("--csv", ["--csv", "--json"]),
    ] {
        folder.run(&format!("--json {flags}")).fails(2, "usage", &words);
    }
}

#[test]
fn a_parameter_that_is_not_a_number() {
    run(&GARCH.replace("0.05", "nan"), "").fails(2, "bad-model", &["alpha", "nan"]);
    run(&mm1(0.5), "--set queue.arrivals.rate=0/0").fails(2, "bad-model", &["NaN"]);
}

#[test]
fn a_missing_file() {
    Folder::new().ubta("run absent.toml --json").fails(2, "bad-file", &["absent.toml"]);
}

#[test]
fn data_in_place_of_a_model() {
    let folder = Folder::new().with("calls.csv", "arrived,seconds\n9:00,20\n");
    folder.ubta("run calls.csv --json").fails(2, "bad-model", &["looks like data"]);
}

#[test]
fn an_unknown_key_is_pointed_at() {
    let folder = Folder::of(&GARCH.replace("beta", "betta"));
    let ran = folder.run("");
    assert_eq!((ran.status, ran.stdout.as_str()), (Some(2), ""));
    assert_says(&ran.stderr, &["model.toml:4:1\n  | betta = 0.92\n  | ^^^^^\n", "`beta`"]);
    let json: serde_json::Value = serde_json::from_str(&folder.run("--json").stdout).unwrap();
    assert_eq!(
        json["error"]["place"],
        serde_json::json!({"file": "model.toml", "line": 4, "column": 1})
    );
}

#[test]
fn a_long_line_is_shown_only_around_its_fault() {
    let sum = "wait + ".repeat(40);
    let ran = run(&mm1(0.5), &format!("--set 'measure.long={sum}wiat + {sum}1'"));
    ran.fails(2, "bad-model", &["wiat", "…", " ^^^^\n"]);
    assert!(ran.stderr.lines().all(|line| line.chars().count() < 200), "{ran:#?}");
}

#[cfg(unix)]
#[test]
fn no_output_replaces_an_input_under_any_name() {
    let model = queue("exponential(rate=0.1)", "data(file='data.html', column='x')", "w = 'wait'");
    let folder = Folder::new().with("model.html", &model).with("data.html", "x\n1\n2\n");
    std::os::unix::fs::symlink("model.html", folder.path("link.html")).unwrap();
    std::os::unix::fs::symlink(".", folder.path("here")).unwrap();
    let run = |flags: String| folder.ubta(&format!("run model.html --json --steps 1e14 {flags}"));
    for flag in ["--report", "--checkpoint", "--save-plan", "--shard 1/2 --output"] {
        for name in ["model.html", "data.html", "link.html"] {
            run(format!("{flag} {name}")).fails(2, "bad-file", &[name]);
        }
    }
    run("--checkpoint new --report here/new".into()).fails(2, "usage", &["two things"]);
    assert_eq!([folder.read("model.html"), folder.read("data.html")], [&model, "x\n1\n2\n"]);
}

#[test]
fn far_more_threads_than_cores_do_no_harm() {
    let run = |threads| run(&mm1(0.5), &format!("--steps 1e5 --threads {threads}")).json();
    assert_eq!(run(100_000), run(1));
}
