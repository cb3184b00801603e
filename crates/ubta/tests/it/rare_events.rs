//! Rare events of model files, which get splitting.

use ubta::{Outcome, Precision, Settings, Splitting, Variation, Verdict};

use crate::support::{QUEUE, assert_near, codes, file, gives, json, steps, with_measures};

const AUTOREGRESSION: &str =
    "[chain]\nstart.x = 0\nnoise.u = 'normal(mean=0, sd=1)'\nnext.x = '0.9 * x + sqrt(0.19) * u'\n";

/// P(Z > 5) for a standard normal Z.
const FIVE_SIGMA: f64 = 2.866_515_7e-7;

fn within(share: f64) -> Settings {
    let mut settings = Settings::default();
    settings.precision = Some(Precision::Relative(share));
    settings
}

fn run(table: &str, formula: &str, settings: &Settings) -> Outcome {
    ubta::run(&file(&with_measures(table, &[formula])), settings).unwrap()
}

fn are_split(outcome: &Outcome) -> Vec<bool> {
    outcome.answers().iter().map(ubta::Answer::is_split).collect()
}

/// P(wait > x) in [`QUEUE`].
fn late(x: f64) -> f64 {
    0.5 * f64::exp(-x / 2.0)
}

#[test]
fn the_known_rare_events_reach_ten_percent_with_no_other_flag() {
    let all = [
        (include_str!("../../../../docs/examples/rare/wait.toml"), 1.030_577e-9),
        (include_str!("../../../../docs/examples/rare/blocked.toml"), 9.263_367e-10),
        (include_str!("../../../../docs/examples/rare/autoregression.toml"), 9.865_876e-10),
        (include_str!("../../../../docs/examples/rare/two-stations.toml"), 1.464_318e-10),
    ];
    for (text, exact) in all {
        let outcome = ubta::run(&file(text), &within(0.1)).unwrap();
        let (answer, (low, high)) =
            (&outcome.answers()[0], outcome.answers()[0].interval().unwrap());
        assert_near(answer, exact);
        assert!(
            high - low <= 0.2 * answer.estimate().value && outcome.steps() < 1_000_000_000,
            "{outcome}"
        );
        assert_eq!((answer.status(), codes(&outcome)), ("unbiased", Vec::new()));
    }
}

#[test]
fn an_event_that_is_a_million_times_rarer_takes_at_most_ten_times_the_steps() {
    let [first, last] = [1e-6f64, 1e-12].map(|chance| {
        let formula = format!("wait > {}", 2.0 * (0.5 / chance).ln());
        let outcome = gives(QUEUE, &[(&formula, &[chance])], &within(0.08));
        let steps = |key: &str| json(&outcome)[key].as_u64().unwrap();
        [steps("steps"), steps("steps") - steps("pilot_steps")]
    });
    assert!(last[0] <= 10 * first[0] && last[1] <= 10 * first[1], "{first:?} and {last:?}");
}

#[test]
fn each_kind_of_rare_measure_is_split_and_the_common_ones_are_not() {
    let far = 2.0 * f64::ln(0.5e8);
    let measures: [(&str, &[f64]); 10] = [
        ("wait", &[1.0]),
        ("quantile(wait, 0.9)", &[2.0 * f64::ln(5.0)]),
        ("wait + (wait > 30)", &[1.0]),
        ("wait + 1e7 * (wait > 30)", &[1.0 + 1e7 * late(30.0)]),
        ("max(wait - 30, 0)", &[2.0 * late(30.0)]),
        ("mean(wait, given=wait > 30)", &[32.0]),
        ("quantile(wait, 0.5, given=wait > 30)", &[30.0 + 2.0 * f64::ln(2.0)]),
        ("quantile(wait, 1 - 1e-8)", &[far]),
        ("expected_shortfall(wait, 1 - 1e-8)", &[far + 2.0]),
        ("wait <= 55", &[1.0 - late(55.0)]),
    ];
    let outcome = gives(QUEUE, &measures, &within(0.08));
    assert_eq!(are_split(&outcome), [[false; 3].as_slice(), &[true; 7]].concat());
    assert_eq!(json(&outcome)["plan"]["splitting"][0]["measure"], "m3");
    // The band above allows for more rounding than this chance differs from 1.
    let nearly = outcome.answers()[9].estimate();
    let error = nearly.std_error.unwrap();
    assert!(
        (1.0 - nearly.value - late(55.0)).abs() < 4.0 * error && error < 0.1 * late(55.0),
        "{nearly}"
    );
}

#[test]
fn an_event_with_two_cases_gets_a_ladder_for_each() {
    let outcome =
        gives(AUTOREGRESSION, &[("x > 5 or 1000 * x < -5000", &[2.0 * FIVE_SIGMA])], &within(0.08));
    assert_eq!(json(&outcome)["plan"]["splitting"][0]["ladders"].as_array().unwrap().len(), 2);
}

#[test]
fn a_garch_and_a_gaussian_vector_are_split() {
    // A plain run of this length sees a few hundred spells of the event.
    let garch = "[garch]\nomega = 1.2e-6\nalpha = 0.05\nbeta = 0.92\n";
    let mut plain = steps(1_000_000_000);
    plain.splitting = Some(Splitting::Off);
    let [split, plain] = [within(0.08), plain].map(|own| run(garch, "variance > 2.4e-4", &own));
    assert_eq!([are_split(&split), are_split(&plain)], [[true], [false]]);
    let [a, b] = [split, plain].map(|own| own.answers()[0].estimate());
    let error = a.std_error.unwrap().hypot(b.std_error.unwrap());
    assert!((a.value - b.value).abs() < 4.0 * error && error < 0.1 * a.value, "{a} and {b}");

    let rows =
        Vec::from_iter((0..25).map(|row| Vec::from_iter((0..25).map(|own| u8::from(own == row)))));
    let outcome = gives(
        &format!("[gaussian]\ncovariance = {rows:?}\n"),
        &[("sum(x) > 25", &[FIVE_SIGMA])],
        &within(0.08),
    );
    assert_eq!(are_split(&outcome), [true]);
}

#[test]
fn chains_with_a_period_or_that_need_separate_noise_are_split() {
    let table = "[chain]\nstart = { x = 0, day = 0, side = 0 }\nnoise = { u = 'normal(mean=0, sd=1)', v = 'uniform(min=0, max=1)' }\n\
                 next = { x = '0.9 * x + sqrt(0.19) * u', day = '(day + 1) % 3', side = 'abs(side - (v < 0.2))' }\n";
    let outcome =
        gives(table, &[("(x > 5) * (day == 0) * (1 + side)", &[FIVE_SIGMA / 2.0])], &within(0.08));
    let ensembles = &json(&outcome)["plan"]["splitting"][0];
    assert_eq!(
        (&ensembles["runs"]["period"], outcome.answers()[0].status()),
        (&3.into(), "unbiased")
    );
}

#[test]
fn an_event_that_splitting_cannot_reach_gets_no_interval_and_the_reason() {
    let pareto =
        "[queue]\narrivals = 'exponential(rate=0.8)'\nservice = 'lomax(shape=7, scale=6)'\n";
    let lognormal = "[queue]\narrivals = 'exponential(rate=0.5)'\nservice = 'lognormal(meanlog=-0.5, sdlog=1)'\n";
    let independent = AUTOREGRESSION.replace("0.9 * x + sqrt(0.19) * u", "u");
    for (table, formula, words) in [
        (pareto, "wait > 300", "one huge draw"),
        // Its tail is nearly exponential, and yet walkers alone would find a fraction of the event.
        (
            &pareto.replace("0.8", "0.427").replace("7, scale=6", "17.9, scale=16.9"),
            "wait > 50",
            "draw",
        ),
        (lognormal, "wait > 600", "no score"),
        (&independent, "x > 6.5", "draw"),
        (QUEUE, "sojourn < wait - 1", "no score"),
    ] {
        let outcome = run(table, formula, &within(0.1));
        assert_eq!(codes(&outcome), ["never-seen", "not-split"], "{formula}");
        assert!(
            outcome.warnings()[1].message.contains(words)
                && outcome.answers()[0].interval().is_none(),
            "{:?}",
            outcome.warnings()
        );
    }
}

#[test]
fn a_rare_branch_or_another_case_that_the_walkers_miss_makes_the_answer_doubtful() {
    let jumping = AUTOREGRESSION
        .replace("* u'", "* u + 10 * (v < 1e-11)'\nnoise.v = 'uniform(min=0, max=1)'");
    let wide = format!("{AUTOREGRESSION}start.y = 0\nnext.y = 'u'\n");
    for (table, formula, words) in
        [(&jumping, "x > 5", "v < 1e-11"), (&wide, "x > 5 or y > 9", "another rare case")]
    {
        let outcome = run(table, formula, &within(0.2));
        let warning = outcome.warnings().into_iter().find(|own| own.code == "poor-splitting");
        assert!(warning.is_some_and(|own| own.message.contains(words)), "{:?}", outcome.warnings());
        assert_eq!(outcome.answers()[0].status(), "doubtful");
    }
}

#[test]
fn a_queue_at_a_low_load_is_warned_of_since_a_few_long_services_carry_its_tail() {
    let queue = "[queue]\narrivals = 'exponential(rate=0.23)'\nservice = 'exponential(mean=1)'\n";
    let chain = "[chain]\nstart.wait = 0\nnoise = { gap = 'exponential(rate=0.23)', service = 'exponential(mean=1)' }\n\
                 next.wait = 'max(wait + service - gap, 0)'\n";
    for (seed, table) in (1..=4).zip([queue, chain].repeat(2)) {
        let mut settings = within(0.2);
        settings.seed = Some(seed);
        let codes = codes(&run(table, "wait > 28", &settings)).join(" ");
        assert!(codes.contains("poor-splitting") || codes.contains("not-split"), "{codes}");
    }
}

#[test]
fn neither_a_constant_that_is_added_nor_a_start_in_the_event_hides_it() {
    gives(QUEUE, &[("3e-8 + (wait > 33)", &[3e-8 + late(33.0)])], &within(0.08));
    let far = AUTOREGRESSION.replace("start.x = 0", "start.x = 1e6");
    gives(&far, &[("x > 5", &[FIVE_SIGMA])], &within(0.08));
}

#[test]
fn a_budget_is_kept_to() {
    let outcome =
        gives(QUEUE, &[("wait", &[1.0]), ("wait > 30", &[late(30.0)])], &steps(100_000_000));
    assert!((90_000_000..110_000_000).contains(&outcome.steps()), "{}", outcome.steps());
    assert_eq!(are_split(&outcome), [false, true]);
}

#[test]
fn a_sweep_splits_only_the_settings_that_need_it() {
    let mut settings = within(0.08);
    settings.vary.push(Variation::new("arrivals.rate", [0.5, 0.6, 0.9]));
    let exact = [0.5, 0.6, 0.9f64].map(|load| load * f64::exp(-35.0 * (1.0 - load)));
    let outcome = gives(QUEUE, &[("wait > 35", &exact)], &settings);
    assert_eq!(are_split(&outcome), [true, true, false]);
    for (difference, [from, to]) in outcome.differences().iter().zip(exact.array_windows()) {
        let own = difference.estimate();
        assert!((own.value - (to - from)).abs() < 4.0 * own.std_error.unwrap(), "{own}");
    }
    assert_eq!(outcome.differences().len(), 2);
}

#[test]
fn a_search_finds_the_least_room_for_a_rare_loss() {
    // With r places the share that is lost is 2^-(r + 2), to many digits.
    let goal = "[measure]\nlost = 'blocked'\n[optimize]\nchoose = { waiting_room = '18..26' }\nsubject_to = ['lost <= 4.2e-8']\n";
    let best =
        ubta::optimize(&file(&format!("{QUEUE}waiting_room = 1\n{goal}")), &Settings::default())
            .unwrap();
    assert_eq!((&*best.chosen()[0].1, best.targets()[0].verdict()), ("23", Verdict::Met));
}
