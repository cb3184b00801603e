//! What is claimed of an answer: its status, its bounds, and the checks that reach differences and data.

use ubta::{DataError, ModelFile, Moments, Outcome, Settings, Stream, Variation};

use crate::support::{QUEUE, assert_near, codes, file, with_measures};

fn run(text: &str, change: impl FnOnce(&mut Settings)) -> Outcome {
    let mut settings = Settings::default();
    change(&mut settings);
    ubta::run(&file(text), &settings).unwrap()
}

#[test]
fn only_the_measure_that_is_warned_of_loses_its_status_and_a_probability_stays_within_bounds() {
    let text = with_measures(QUEUE, &["wait", "wait > 19", "wait <= 19"]);
    let outcome = run(&text, |own| own.steps = Some(200_000));
    let statuses = Vec::from_iter(outcome.answers().iter().map(|own| own.status()));
    assert_eq!(statuses, ["unbiased", "doubtful", "doubtful"], "{outcome}");
    assert!(!outcome.to_string().contains("Unbiased."), "{outcome}");
    let [rare, usual] = [1, 2].map(|at| outcome.answers()[at].interval().unwrap());
    assert_eq!((rare.0, usual.1), (0.0, 1.0), "{outcome}");
}

#[test]
fn a_figure_with_no_spread_is_called_exact_only_if_it_is() {
    let cycle = "[chain]\nstart = { x = 0 }\nnext = { x = '(x + 1) % 4' }\n";
    let outcome = run(cycle, |_| ());
    assert_eq!(outcome.answers()[0].estimate().value, 1.5);
    assert!(outcome.to_string().contains("exact"), "{outcome}");
    let short = run(cycle, |own| (own.method, own.length) = (ubta::Method::Lr, Some(11)));
    assert!(!short.to_string().contains("exact"), "{short}");
}

#[test]
fn a_difference_that_rests_on_a_rare_event_is_right_or_warned() {
    // By Erlang's C formula, and by the normal mean excess at 4 and at 4.5.
    let queue = "[queue]\narrivals = 'exponential(rate=10)'\nservice = 'exponential(rate=1)'\nservers = 1\n";
    let cover = "[chain]\nparameters = { cap = 1 }\nstart = { x = 0 }\nnoise = { z = 'normal(mean=0, sd=1)' }\n\
                 next = { x = '0.6 * x + 0.8 * z' }\n";
    for (text, vary, exact) in [
        (
            with_measures(queue, &["sojourn"]),
            Variation::new("servers", [24, 26]),
            -7.816_559_820_961_189e-6,
        ),
        (
            with_measures(cover, &["3 + min(x, cap)"]),
            Variation::new("cap", [4.0, 4.5]),
            6.451_046e-6,
        ),
    ] {
        let mut quiet_misses = 0;
        for seed in 1..=30 {
            let outcome = run(&text, |own| (own.vary, own.seed) = (vec![vary.clone()], Some(seed)));
            let interval = outcome.differences()[0].interval();
            let misses = interval.is_some_and(|(low, high)| !(low..=high).contains(&exact));
            quiet_misses += u32::from(misses && codes(&outcome).is_empty());
        }
        // More than 6 misses in 30 have a chance of 6 in 10,000 at a coverage of 95%.
        assert!(quiet_misses <= 6, "{quiet_misses} in {text}");
    }
}

#[test]
fn a_log_in_whole_seconds_has_the_same_ties_in_minutes() {
    let folder = tempfile::tempdir().unwrap();
    let log =
        "gap,service\n00:00:20,00:00:07\n00:00:13,00:00:13\n00:00:07,00:00:20\n00:00:33,00:00:13\n";
    std::fs::write(folder.path().join("log.csv"), log).unwrap();
    let answer = |unit: &str| {
        let law = |column| format!("\"data(file='log.csv', column='{column}', unit='{unit}')\"");
        let table = format!("[queue]\narrivals = {}\nservice = {}\n", law("gap"), law("service"));
        let file =
            ModelFile::parse(&with_measures(&table, &["wait > 0"]), "model.toml", folder.path());
        let mut settings = Settings::default();
        settings.data_error = DataError::Off;
        ubta::run(&file.unwrap(), &settings).unwrap().answers()[0].clone()
    };
    // From iterating Lindley's recursion on whole seconds.
    ["seconds", "minutes", "hours"].iter().for_each(|unit| assert_near(&answer(unit), 0.432197322));
}

#[test]
fn a_skewed_log_gets_a_second_interval_that_holds_or_a_warning() {
    type Draw = fn(&mut Stream) -> f64;
    // Each law has mean 1, and this second moment. The last is not skewed, and gets no warning.
    let laws: [(Draw, f64); 3] = [
        (|own| (1.5 * own.normal() - 1.125).exp(), 2.25f64.exp()),
        (|own| own.exponential().powi(3) / 6.0, 20.0),
        (|own| own.exponential(), 2.0),
    ];
    for (draw, square) in laws {
        let (mut quiet_misses, mut warned) = (0, 0);
        for seed in 1..=20 {
            let mut stream = Stream::new(seed);
            let log = Vec::from_iter((0..500).map(|_| draw(&mut stream)));
            assert!(Moments::of(&log).mean() < 2.0);
            let text = format!(
                "[queue]\narrivals = 'exponential(rate=0.3)'\nservice = 'data(values={log:?})'\n"
            );
            let outcome = run(&with_measures(&text, &["wait"]), |own| own.steps = Some(200_000));
            let (low, high) = outcome.answers()[0].with_data_error().unwrap();
            let is_warned = codes(&outcome).contains(&"skewed-data".to_owned());
            warned += u32::from(is_warned);
            quiet_misses += u32::from(!is_warned && !(low..=high).contains(&(0.3 * square / 1.4)));
        }
        // More than 5 misses in 20 have a chance of 3 in 10,000 at a coverage of 95%.
        assert!(
            quiet_misses <= 5 && (square > 2.0 || warned <= 2),
            "{quiet_misses} misses, {warned} warned"
        );
    }
}

#[test]
fn settings_that_differ_only_in_their_scale_have_the_same_ratio_and_no_warning() {
    let garch = "[garch]\nomega = 1\nalpha = 0.102\nbeta = 0.553\nstart = 0.0944\n";
    let text = with_measures(garch, &["mean(variance^2) / mean(variance)^2"]);
    let vary = Variation::new("omega", [0.00388, 0.00431]);
    let outcome = run(&text, |own| (own.vary, own.seed) = (vec![vary], Some(38_636)));
    let (low, high) = outcome.differences()[0].interval().unwrap();
    assert!(low < 0.0 && 0.0 < high && high < 1e-4 && codes(&outcome).is_empty(), "{outcome}");
}
