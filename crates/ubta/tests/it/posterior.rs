//! `[posterior]` files, against closed forms and quadrature.

use ubta::{ModelFile, Outcome, Precision, Settings, Threads, Variation};

use crate::support::{assert_near, codes, file, json, refusal, with_measures};

const Y: [f64; 8] = [4.1, 5.3, 3.2, 6.0, 4.8, 5.1, 3.9, 4.4];
const DOSES: [f64; 12] = [-2., -2., -1., -1., -1., 0., 0., 0., 1., 1., 2., 2.];
const CURED: [f64; 12] = [0., 0., 0., 1., 0., 1., 0., 1., 1., 0., 1., 1.];

fn posterior(start: &str, log_density: &str, measures: &[&str]) -> String {
    let table = format!("[posterior]\nstart = {{ {start} }}\nlog_density = '{log_density}'\n");
    with_measures(&table, measures)
}

fn with(text: &str, lines: &str) -> String {
    text.replace("[posterior]", &format!("[posterior]\n{lines}"))
}

/// Normal data with variance 1 and a normal prior with variance 4: the file, and the mean and the deviation.
fn conjugate(measures: &[&str]) -> (String, [f64; 2]) {
    let text = posterior("mu = -20", "sum(-0.5 * (y - mu)^2) - mu^2 / 8", measures);
    let precision = Y.len() as f64 + 0.25;
    let exact = [Y.iter().sum::<f64>() / precision, precision.sqrt().recip()];
    (with(&text, &format!("data = {{ y = {Y:?} }}")), exact)
}

/// The file, and by quadrature the means of a, b and b².
fn logistic(measures: &[&str]) -> (String, [f64; 3]) {
    let text =
        posterior("a = 3, b = -3", "sum(y * z - log(1 + exp(z))) - (a^2 + b^2) / 18", measures);
    let lines = format!("data = {{ x = {DOSES:?}, y = {CURED:?} }}\nlet = {{ z = 'a + b * x' }}");
    let grid = || (-200..=200).map(|index| f64::from(index) / 12.0);
    let mut sums = [0.0; 4];
    for (a, b) in grid().flat_map(|a| grid().map(move |b| (a, b))) {
        let rows =
            DOSES.iter().zip(CURED).map(|(x, y)| y * (a + b * x) - (a + b * x).exp().ln_1p());
        let weight = (rows.sum::<f64>() - (a * a + b * b) / 18.0).exp();
        sums.iter_mut().zip([a, b, b * b, 1.0]).for_each(|(sum, value)| *sum += weight * value);
    }
    (with(&text, &lines), [0, 1, 2].map(|at| sums[at] / sums[3]))
}

#[track_caller]
fn gives(file: &ModelFile, half_width: f64, exact: &[f64]) -> Outcome {
    let mut settings = Settings::default();
    settings.precision = Some(Precision::Absolute(half_width));
    let outcome = ubta::run(file, &settings).unwrap();
    assert_eq!(outcome.answers().len(), exact.len());
    outcome.answers().iter().zip(exact).for_each(|(answer, &exact)| assert_near(answer, exact));
    outcome
}

#[test]
fn means_and_formulas_of_them_match_a_closed_form_and_quadrature() {
    let (text, exact) = conjugate(&["mu", "sqrt(mean(mu^2) - mean(mu)^2)"]);
    assert_eq!(codes(&gives(&file(&text), 2e-3, &exact)), [""; 0]);
    let (text, [a, b, square]) = logistic(&["mean(b^2) - mean(b)^2", "a", "b", "b"]);
    let outcome = gives(&file(&text), 1e-2, &[square - b * b, a, b, b]);
    assert!(outcome.answers().iter().all(|answer| answer.status() == "unbiased"));
}

#[test]
fn intervals_cover_at_least_92_percent_of_300_seeds() {
    let ((normal, [mean, _]), (regression, [a, b, _])) =
        (conjugate(&["mu"]), logistic(&["a", "b"]));
    for (text, exact) in [(normal, vec![mean]), (regression, vec![a, b])] {
        let covers = |seed: usize, _: &Threads| {
            let mut settings = Settings::default();
            (settings.seed, settings.precision) =
                (Some(seed as u64), Some(Precision::Absolute(0.1)));
            let outcome = ubta::run(&file(&text), &settings).unwrap();
            let intervals = outcome.answers().iter().map(|answer| answer.interval().unwrap());
            Vec::from_iter(
                intervals.zip(&exact).map(|((low, high), own)| (low..high).contains(own)),
            )
        };
        let covered = Threads::all().each(300, covers).unwrap();
        for measure in 0..exact.len() {
            let count = covered.iter().filter(|own| own[measure]).count();
            assert!(count >= 276, "{count} of 300 for measure {measure} of {text}");
        }
    }
}

#[test]
fn columns_come_from_files_and_a_sum_may_be_long_nested_or_of_another_length() {
    let folder = tempfile::tempdir().unwrap();
    // A trend is no fault here, since nothing is resampled.
    let rows: String =
        (0..1003).map(|row| format!("{},{}\n", row / 3, ["a", "b", "b"][row % 3])).collect();
    std::fs::write(folder.path().join("counts.csv"), format!("count,group\n{rows}")).unwrap();
    let column =
        |group| format!("\"data(file='counts.csv', column='count', where='group == {group}')\"");
    let density =
        "if(p > 0 and q > 0, sum(a * log(p) - p - lgamma(a + 1)) + sum(b * log(q) - q), -inf)";
    let measures = ["p", "q", "sum((a - sum(a) / 335)^2) / 335 + p"];
    let data = format!("data = {{ a = {}, b = {} }}", column("\\\"a\\\""), column("\\\"b\\\""));
    let text = with(&posterior("p = 1, q = 1", density, &measures), &data);
    let (p, q) = (167.0 + 1.0 / 335.0, 166.5 + 1.0 / 668.0);
    let file = ModelFile::parse(&text, "model.toml", folder.path()).unwrap();
    let outcome = gives(&file, 0.05, &[p, q, (335.0 * 335.0 - 1.0) / 12.0 + p]);
    assert_eq!(codes(&outcome), [""; 0]);
}

#[test]
fn columns_that_leave_out_gaps_stay_paired_and_other_filters_get_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("pairs.csv"), "x,y\n1,2\n,3\n4,\n5,6\n").unwrap();
    let warnings = |conditions: [&str; 2]| {
        let [x, y] = [0, 1].map(|at| {
            format!(
                "'''data(file='pairs.csv', column='{}', where=\"{}\")'''",
                ["x", "y"][at],
                conditions[at]
            )
        });
        let text = with(
            &posterior("b = 0", "sum(-(y - b * x)^2)", &["b"]),
            &format!("data = {{ x = {x}, y = {y} }}"),
        );
        let model = ModelFile::parse(&text, "model.toml", folder.path()).unwrap().model().unwrap();
        Vec::from_iter(model.warnings().iter().map(|warning| warning.code()))
    };
    assert_eq!(warnings(["x != ''", "y != ''"]), [""; 0]);
    assert_eq!(warnings(["x != '' and x != '1'", "y != '' and y != '6'"]), ["unpaired-rows"]);
    assert_eq!(warnings(["x != '' and y != ''"; 2]), [""; 0]);
}

#[test]
fn chains_that_part_between_two_modes_get_proposals_that_span_them() {
    let text = posterior("m = 0", "sum(-2 * log(1 + (y - m)^2))", &["m > 0.25"]);
    gives(&file(&with(&text, "data.y = [-10, -9.5, 10, 10.5]")), 0.03, &[0.5]);
}

#[test]
fn a_mode_that_the_start_does_not_lead_to_is_found() {
    for (start, density, measure, exact) in [
        ("x = 10", "log(0.3 * exp(-(x - 10)^2 / 2) + 0.7 * exp(-(x + 20)^2 / 2))", "x > 0", 0.3),
        ("x = 4", "-((x^2 - 25) / 2)^2", "x > 0", 0.5),
        ("x = 0", "max(-x^2 / 2, 30 - (x - 50)^2 / 2)", "x", 50.0),
    ] {
        let outcome = gives(&file(&posterior(start, density, &[measure])), 0.02, &[exact]);
        assert!(outcome.to_string().contains("found a mode that the start does not lead to"));
    }
}

#[test]
fn the_result_has_the_meeting_times_and_the_page_plots_their_bound() {
    let (text, [mean, _]) = conjugate(&["mu"]);
    let outcome = gives(&file(&text), 0.01, &[mean]);
    let meetings = &json(&outcome)["meeting_times"];
    let (lag, times) = (meetings["lag"].as_u64().unwrap(), meetings["times"].as_array().unwrap());
    assert_eq!(times.len(), 128);
    let bounds = meetings["total_variation_bound"].as_array().unwrap();
    for bound in bounds {
        let step = bound["step"].as_u64().unwrap();
        let terms =
            times.iter().map(|time| time.as_u64().unwrap().saturating_sub(step).div_ceil(lag));
        assert!(
            (bound["estimate"].as_f64().unwrap() - terms.sum::<u64>() as f64 / 128.0).abs() < 1e-12
        );
    }
    let page = outcome.to_html();
    let plot = page.split("total-variation bound against step").nth(1).unwrap();
    assert_eq!(plot.matches("<circle").count(), bounds.len());
    assert!(outcome.to_string().contains("Meeting times: of 128 pilot pairs"));
}

#[test]
fn a_sweep_has_differences_and_each_settings_meeting_times() {
    let text = posterior("x = 0", "-0.5 * (x - centre)^2", &["x", "mean(x)^2"]);
    let mut settings = Settings::default();
    settings.steps = Some(1_000_000);
    settings.vary.push(Variation::new("parameters.centre", [2, 3]));
    let outcome = ubta::run(&file(&with(&text, "parameters = { centre = 1 }")), &settings).unwrap();
    outcome
        .answers()
        .iter()
        .zip([2.0, 4.0, 3.0, 9.0])
        .for_each(|(own, exact)| assert_near(own, exact));
    assert_eq!(outcome.differences().len(), 2);
    for (difference, exact) in outcome.differences().iter().zip([1.0, 5.0]) {
        let estimate = difference.estimate();
        assert!((estimate.value - exact).abs() < 4.0 * estimate.std_error.unwrap(), "{outcome}");
    }
    assert!(json(&outcome)["sweep"][1]["meeting_times"]["lag"].is_u64());
}

#[test]
fn a_fault_is_named_with_its_place() {
    let data = |density| {
        with(&posterior("x = 1", density, &["x"]), "data = { y = [1, 2, -3], z = [1, 2] }")
    };
    for (text, place, words) in [
        (
            posterior("x = -1", "if(x > 0, -x, -inf)", &["x"]),
            "if(x > 0, -x, -inf)",
            "outside the support",
        ),
        (posterior("x = -1", "log(x) - x", &["x"]), "log(x)", "at the start is NaN where x = -1"),
        (posterior("x = 1", "log(x) - x", &["x"]), "log(x)", "the log-density is NaN where x = -"),
        (data("sum(log(y) * x) - x^2"), "log(y)", "for value 3 of the data"),
        (data("-(x - y)^2"), "'-(x - y)^2'", "`y` is a column of data"),
        (data("-x^2 + sum(y * z)"), "sum(y * z)", "`y` has 3 rows, but `z` has 2"),
        (posterior("x = 1", "-x^2", &["log(x)"]), "'log(x)'", "m0: the measure was NaN"),
        (
            posterior("x = 1", "-x^2", &["x", "quantile(log(x), 0.9)"]),
            "'quantile(log(x), 0.9)'",
            "m1: the measure was NaN",
        ),
        (
            with(&posterior("x = 1", "-x^2", &["x"]), "data.y = 'normal(mean=0, sd=1)'"),
            "'normal(mean=0, sd=1)'",
            "column",
        ),
    ] {
        refusal(&text, &Settings::default(), place, words);
    }
}

#[test]
fn an_improper_density_is_refused_however_slowly_it_diverges() {
    let mut settings = Settings::default();
    settings.pilot_limit = Some(100_000);
    refusal(&posterior("x = 0, y = 0", "-x^2", &["x"]), &settings, "y", "improper");
    for (start, density, words) in [
        ("x = 0", "x", "improper: its mass does not fall off along `x`"),
        ("x = 0, y = 0", "-x^2 + 0 * y", "along `y`"),
        ("x = 0", "-log(1 + abs(x))", "along `x`"),
        ("x = 0", "log(exp(-x^2) + 1e-30)", "along `x`"),
        ("x = 0, y = 0", "-(x + y)^2", "improper"),
        // A line separates these data. Only the overflow of `exp` keeps the slope finite.
        ("x = 0, y = 0", "sum(cured * (x + y * dose) - log(1 + exp(x + y * dose)))", "improper"),
    ] {
        let text = with(
            &posterior(start, density, &["x > 0"]),
            "data = { dose = [-2, -1, 1, 2], cured = [0, 0, 1, 1] }",
        );
        for seed in 1..=8 {
            settings.seed = Some(seed);
            refusal(&text, &settings, &format!("'{density}'"), words);
        }
    }
}
