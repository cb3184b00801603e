//! From a model file and plain settings to an outcome.

use std::time::Duration;

use ubta::parallel::Part;
use ubta::{Method, Precision, Settings, Simulation, Threads, Variation};

use crate::support::{QUEUE, assert_near, file};

fn with(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    change(&mut settings);
    settings
}

#[test]
fn a_sweep_has_an_answer_for_each_setting_in_every_form() {
    let settings =
        with(|settings| settings.vary.push(Variation::new("arrivals.rate", [0.5, 0.75, 2.0])));
    let outcome = ubta::run(&file(QUEUE), &settings).unwrap();
    let waits =
        Vec::from_iter(outcome.answers().iter().filter(|answer| answer.name() == "mean_wait"));
    assert_eq!(waits.len(), 2);
    for (answer, (rate, exact)) in waits.into_iter().zip([("0.5", 1.0), ("0.75", 3.0)]) {
        assert_eq!((answer.setting()[0].1.as_str(), answer.status()), (rate, "unbiased"));
        assert_near(answer, exact);
        let (shown, in_full) = (answer.estimate().to_string(), answer.estimate().value.to_string());
        assert!(outcome.to_string().contains(&shown) && outcome.to_html().contains(&shown));
        assert!(outcome.to_json().contains(&in_full) && outcome.to_csv().contains(&in_full));
    }
    assert_eq!(
        Vec::from_iter(outcome.warnings().into_iter().map(|warning| warning.code)),
        ["unstable"]
    );
}

#[test]
fn merged_shards_keep_what_the_pilots_found() {
    let measures = "[measure]\nzero = 'wait - 1'\np90 = 'quantile(wait, 0.9)'\n";
    for function in ["", "ratio = 'mean(wait) / mean(wait > 0)'"] {
        let (folder, threads) = (tempfile::tempdir().unwrap(), Threads::all());
        let settings = with(|settings| settings.precision = Some(Precision::Relative(0.05)));
        let simulation =
            Simulation::new(&file(&format!("{QUEUE}{measures}{function}")), &settings, &threads)
                .unwrap();
        let paths = [1, 2, 3].map(|number| {
            let path = folder.path().join(number.to_string());
            simulation.run_shard(Part::new(number, 3).unwrap(), &path, &threads).unwrap();
            path
        });
        let whole = simulation.run(&threads).unwrap();
        assert_eq!(whole.warnings()[0].code, "mean-near-zero");
        assert_eq!(ubta::merge(&paths).unwrap(), whole);
    }
}

#[test]
fn settings_that_contradict_each_other_are_refused() {
    let refusals = [
        (with(|s| s.length = Some(100)), "--length does not go with --method auto"),
        (
            with(|s| (s.steps, s.time) = (Some(1), Some(Duration::from_secs(1)))),
            "--time does not go with --steps",
        ),
        (
            with(|s| (s.plan, s.steps) = (Some("plan".into()), Some(1))),
            "--steps does not go with --plan",
        ),
        (
            with(|s| (s.plan, s.method) = (Some("plan".into()), Method::Lr)),
            "--method does not go with --plan",
        ),
        (
            with(|s| (s.method, s.extra_work, s.optimal_share) = (Method::Ulr, Some(0.1), true)),
            "--optimal-share does not go with --extra-work",
        ),
        (with(|s| s.checkpoint_every = Some(Duration::from_secs(1))), "needs --checkpoint"),
        (with(|s| s.vary.push(Variation::new("servers", [0; 0]))), "no value for servers"),
        (with(|s| s.vary.push(Variation::new("servers", 1..=1001))), "the limit is 1000"),
        (with(|s| s.precision = Some(Precision::Relative(f64::NAN))), "the precision must be"),
    ];
    for (settings, words) in refusals {
        let error = ubta::run(&file(QUEUE), &settings).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
    }
    assert!(ubta::merge(&[""; 0]).unwrap_err().is_bad_input());
}
