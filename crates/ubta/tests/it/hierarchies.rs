//! Posteriors of many variables, which get Hamiltonian Monte Carlo.

use ubta::models::nalgebra::{DMatrix, DVector};
use ubta::{
    Controls, Draws, Isa, ModelFile, Moments, Outcome, Precision, SamplerChoice, Settings,
    Simulation,
};
use ubta::{Stream, Threads, Variation};

use crate::support::{assert_near, codes, file, gives, json, refusal, steps, with_measures};

/// The normal's 95th percentile.
const HIGH: f64 = 1.644_853_626_951_472_2;

/// The means of the funnel's centre and spread, and the spread's 5% and 95% quantiles, by quadrature.
const FUNNEL: [f64; 4] = [6.3743, 6.3758, 0.4517, 17.088];

fn funnel(effect: &str, law: &str) -> String {
    format!(
        "[posterior]\nstart = {{ centre = 0, spread = 5, z = 'zeros(7)' }}\nbounds.spread = [0, inf]\n\
         data = {{ y = [21, 4, -6, 9, 0, 15, 3], error = [12, 9, 14, 10, 8, 11, 13] }}\n\
         log_density = 'sum(log_pdf(y, normal(mean={effect}, sd=error))) + sum(log_pdf(z, {law}))'\n"
    )
}

fn of_vector(start: &str, density: &str) -> String {
    format!("[posterior]\nstart.x = '{start}'\nlog_density = '{density}'\n")
}

fn within(half_width: f64) -> Settings {
    let mut settings = Settings::default();
    settings.precision = Some(Precision::Absolute(half_width));
    settings
}

fn sampler(outcome: &Outcome) -> String {
    json(outcome)["plan"]["samplers"][0].as_str().unwrap().to_owned()
}

/// Asserts that so many estimates are as near their exact values as their standard errors say, within four standard
/// deviations of that count and as far out as so many normals go once in ten thousand times.
#[track_caller]
fn assert_calibrated(outcome: &Outcome, exact: &[f64]) {
    assert_eq!(outcome.answers().len(), exact.len());
    let estimates = outcome.answers().iter().map(|own| own.estimate());
    let scores = Vec::from_iter(
        estimates.zip(exact).map(|(own, exact)| (own.value - exact) / own.std_error.unwrap()),
    );
    let (count, far) =
        (exact.len() as f64, scores.iter().filter(|own| own.abs() > 2.0).count() as f64);
    assert!(far < 0.05 * count + 4.0 * (0.05 * 0.95 * count).sqrt(), "{far} of {count}");
    assert!(scores.iter().all(|own| own.abs() < (2.0 * (1e4 * count).ln()).sqrt()), "{scores:?}");
}

#[test]
fn a_regression_of_100_coefficients_has_its_means_deviations_and_quantiles() {
    let mut stream = Stream::new(1);
    let common = DVector::from_fn(150, |_, _| stream.normal());
    let x = DMatrix::from_fn(150, 100, |row, at| (1 + at) as f64 * (common[row] + stream.normal()));
    let y = DVector::from_fn(150, |_, _| 10.0 * stream.normal());
    let covariance = (x.tr_mul(&x) + DMatrix::identity(100, 100) / 4.0).try_inverse().unwrap();
    let (mean, sd) = (&covariance * x.tr_mul(&y), covariance.diagonal().map(f64::sqrt));
    let rows = Vec::from_iter(x.row_iter().map(|row| Vec::from_iter(row.iter().copied())));
    let text = format!(
        "[posterior]\nparameters.X = {rows:?}\nstart.b = 'zeros(100)'\ndata.y = {:?}\n\
         log_density = 'sum(log_pdf(y, normal(mean=X @ b, sd=1))) - b @ b / 8'",
        y.as_slice()
    );
    let outcome = ubta::run(&file(&text), &Settings::default()).unwrap();
    let exact = [mean.clone(), sd.clone(), &mean - &sd * HIGH, &mean + &sd * HIGH];
    assert_calibrated(&outcome, &Vec::from_iter(exact.iter().flatten().copied()));
    for (at, answer) in outcome.answers().iter().enumerate() {
        let (status, widest) = if at < 100 { ("unbiased", 1e-4) } else { ("consistent", 0.05) };
        assert!(
            answer.status() == status
                && answer.estimate().std_error.unwrap() < widest * sd[at % 100]
        );
    }
    let text = outcome.to_string();
    assert!(
        text.starts_with("variable  mean") && text.contains("It is not a credible interval"),
        "{text}"
    );
    assert_eq!((codes(&outcome).len(), outcome.answers()[201].name()), (0, "q5_b[2]"));
}

#[test]
fn the_funnel_is_right_uncentred_and_warned_of_centred() {
    let measures = ["centre", "spread", "quantile(spread, 0.05)", "quantile(spread, 0.95)"];
    let wanted = Vec::from_iter(measures.into_iter().zip(FUNNEL.chunks(1)));
    let outcome =
        gives(&funnel("centre + spread * z", "normal(mean=0, sd=1)"), &wanted, &steps(4_000_000));
    assert_eq!((sampler(&outcome), codes(&outcome)), ("hamiltonian".to_owned(), Vec::new()));
    let centred =
        file(&with_measures(&funnel("z", "normal(mean=centre, sd=spread)"), &measures[..2]));
    let mut answered = Vec::new();
    for (seed, budget) in (1..=3).flat_map(|seed| [(seed, 4_000_000), (seed, 30_000_000)]) {
        let mut settings = steps(budget);
        settings.seed = Some(seed);
        let run = ubta::run(&centred, &settings);
        answered.push(run.is_ok());
        let message = run.map_or_else(
            |error| error.to_string(),
            |outcome| {
                assert!(outcome.answers().iter().all(|own| own.status() == "doubtful"));
                let mut warnings = outcome.warnings().into_iter();
                warnings.find(|own| own.code == "divergences").unwrap().message.clone()
            },
        );
        assert!(
            message.contains("where `spread` is low") && message.contains("centre + spread * z"),
            "{message}"
        );
    }
    assert!(answered.contains(&true) && answered.contains(&false), "{answered:?}");
}

#[test]
fn bounds_keep_the_density_of_the_variable_itself_with_either_sampler() {
    let table = "[posterior]\nstart = { s = 9, top = 0, p = 2.5, flat = 0 }\n\
        bounds = { s = [1, inf], top = [-inf, 2], p = [2, 4], flat = [-1, 3] }\n\
        log_density = '-s / 2 + top + log_pdf(p, 2 + 2 * beta(a=0.5, b=2))'\n";
    let exact: [(&str, &[f64]); 5] = [
        ("s", &[3.0]),
        ("top", &[1.0]),
        ("p", &[2.4]),
        ("sd(s)", &[2.0]),
        ("quantile(flat, 0.9)", &[2.6]),
    ];
    for (choice, name) in
        [(SamplerChoice::Auto, "random-walk"), (SamplerChoice::Hamiltonian, "hamiltonian")]
    {
        let mut settings = within(0.04);
        settings.sampler = Some(choice);
        let outcome = gives(table, &exact, &settings);
        assert_eq!((sampler(&outcome), codes(&outcome).len()), (name.to_owned(), 0));
    }
}

/// At a wall the gradient's mean is not 0. As a control, it would take each half-normal's mean for 0.
#[test]
fn only_a_density_with_no_wall_has_control_variates() {
    let gain = |table: &str, exact: f64, controls| {
        let mut settings = within(0.01);
        settings.controls = controls;
        let outcome = gives(table, &[("x[1]", &[exact])], &settings);
        assert_eq!(sampler(&outcome), "hamiltonian");
        outcome.answers()[0].variance_reduction()
    };
    let half = (2.0 / std::f64::consts::PI).sqrt();
    assert_eq!(
        gain(&of_vector("1 + zeros(5)", "if(min(x) > 0, -x @ x / 2, -inf)"), half, None),
        None
    );
    let smooth = of_vector("zeros(5)", "-sum(abs(x - 1)^3)");
    assert!(gain(&smooth, 1.0, None) > Some(3.0));
    assert_eq!(gain(&smooth, 1.0, Some(Controls::Off)), None);
}

#[test]
fn jumps_and_other_modes_keep_the_random_walk_or_are_warned_of() {
    let jump = of_vector("zeros(5)", "-x @ x / 2 + log(3) * (x[1] > 0)");
    assert_eq!(sampler(&gives(&jump, &[("x[1] > 0", &[0.75])], &within(0.03))), "random-walk");
    let modes = |size: usize| {
        of_vector(&format!("8 + zeros({size})"), "-sum(x[2:5]^2) - x @ x / 2 + 8 * abs(x[1])")
    };
    assert_eq!(sampler(&gives(&modes(5), &[("x[1] > 0", &[0.5])], &within(0.04))), "random-walk");
    let outcome = ubta::run(&file(&with_measures(&modes(40), &["x[1]"])), &within(0.1)).unwrap();
    assert_eq!(
        (codes(&outcome), outcome.answers()[0].status()),
        (vec!["other-mode".to_owned()], "doubtful")
    );
    // A mode of negligible mass is left for the one that counts.
    let heavier = of_vector("8 + zeros(40)", "-x @ x / 2 + max(8 * x[1], -12 * x[1])");
    assert_eq!(codes(&gives(&heavier, &[("x[1]", &[-12.0])], &within(0.1))).len(), 0);
}

#[test]
fn rows_of_one_file_stay_paired_with_groups_from_text_and_a_matrix_from_columns() {
    let folder = tempfile::tempdir().unwrap();
    let rows = "site,x,w,y\nb,1,0,2\na,,1,3\nc,2,1,\na,0,1,5\nb,-1,2,1\nc,3,-1,4\n";
    std::fs::write(folder.path().join("rows.csv"), rows).unwrap();
    let text = "[posterior]\nstart = { a = 'zeros(3)', b = [0, 0] }\n\
        data.site = \"data(file='rows.csv', column='site', categories=true)\"\n\
        data.X = '''data(file='rows.csv', columns=['x', 'w'], where=\"x != ''\")'''\n\
        data.y = '''data(file='rows.csv', column='y', where=\"y != ''\")'''\n\
        log_density = '-(sum((y - a[site] - X @ b)^2) + a @ a + b @ b) / 2'\n[measure]\nm = 'concat(a, b)'";
    let run = |text: &str| {
        ubta::run(&ModelFile::parse(text, "model.toml", folder.path()).unwrap(), &within(0.01))
    };
    let kept = [0., 1., 0., 1., 0., 1., 0., 0., 0., 1., 0., 1., 0., -1., 2., 0., 0., 1., 3., -1.];
    let (x, y) =
        (DMatrix::from_row_slice(4, 5, &kept), DVector::from_vec(vec![2.0, 5.0, 1.0, 4.0]));
    let exact = (x.tr_mul(&x) + DMatrix::identity(5, 5)).try_inverse().unwrap() * x.tr_mul(&y);
    let outcome = run(text).unwrap();
    outcome.answers().iter().zip(&exact).for_each(|(answer, &exact)| assert_near(answer, exact));
    assert!(outcome.to_string().contains("2 rows left out to stay paired"), "{outcome}");
    let error = run(&text.replace("zeros(3)", "zeros(2)")).unwrap_err().to_string();
    assert!(
        error.contains("`a[site]` has an index of 3, outside 1 to 2") && error.contains("row 7"),
        "{error}"
    );
}

#[test]
fn two_thousand_variables_run_and_one_more_is_refused() {
    let table = |size: usize| of_vector(&format!("zeros({size})"), "-sum((x - 3)^2)");
    let outcome =
        gives(&table(2000), &[("x[2000]", &[3.0]), ("sum((x - 3)^2)", &[1000.0])], &steps(60_000));
    assert!(outcome.to_string().contains("diagonal metric"));
    refusal(&table(2001), &Settings::default(), "x", "may have 2000 variables");
}

#[test]
fn a_sweep_and_a_formula_of_means_have_the_same_bits_on_every_instruction_set() {
    let table = of_vector("zeros(6)", "sum(shape * x - exp(x))") + "parameters.shape = 3\n";
    let model =
        file(&with_measures(&table, &["exp(x[1])", "mean(exp(2 * x[2])) / mean(exp(x[2]))"]));
    let mut settings = steps(1_000_000);
    settings.vary.push(Variation::new("shape", [3, 4]));
    let run = |(threads, isa): (usize, Isa)| {
        let threads = Threads::new(1 + threads).unwrap().with_isa(isa);
        Simulation::new(&model, &settings, &threads).unwrap().run(&threads).unwrap()
    };
    let all = Vec::from_iter(Isa::available().into_iter().enumerate().map(run));
    assert!(all.iter().all(|own| own.to_json() == all[0].to_json()));
    all[0]
        .answers()
        .iter()
        .zip([3.0, 4.0, 4.0, 5.0])
        .for_each(|(answer, exact)| assert_near(answer, exact));
    let difference = all[0].differences()[0].estimate();
    assert!((difference.value - 1.0).abs() < 4.0 * difference.std_error.unwrap());
}

#[test]
fn draws_are_of_the_variables_themselves() {
    for size in [1, 6] {
        let text = format!(
            "[posterior]\nstart = {{ chain = 1, x = 'zeros({size})' }}\nbounds.chain = [0, inf]\nlog_density = '2 * log(chain) - chain - sum(x^2)'"
        );
        let threads = Threads::all();
        let simulation = Simulation::new(&file(&text), &steps(300_000), &threads).unwrap();
        let draws = simulation.draws(&simulation.run(&threads).unwrap(), &threads).unwrap();
        let (name, first) = draws.columns().next().unwrap();
        let batches =
            Moments::of(&Vec::from_iter(first.chunks(100).map(|own| Moments::of(own).mean())));
        assert!(name == "chain" && (batches.mean() - 3.0).abs() < 4.0 * batches.std_error());
        let csv = draws.to_csv();
        assert!(
            csv.starts_with(".chain,.draw,chain,x[1]")
                && csv.lines().count() == 1 + Draws::CHAINS * Draws::LENGTH
        );
    }
}

#[test]
fn a_fault_is_named_with_its_variable_and_its_row() {
    let mut settings = Settings::default();
    settings.sampler = Some(SamplerChoice::Hamiltonian);
    let with = |lines: &str, density: &str| {
        format!(
            "[posterior]\nstart = {{ s = 1, z = [0, 2, 0] }}\ndata.g = [1, 3, 2, 4]\n{lines}\nlog_density = '{density} - s^2 - z @ z'"
        )
    };
    for (text, place, words) in [
        (
            with("bounds.z = [-1, 1]", "0"),
            "[0, 2, 0]",
            "`z[2]` starts at 2, outside its bounds of -1 and 1",
        ),
        (with("bounds.s = [1, inf]", "0"), "1", "`s` starts at 1, on an end of its bounds"),
        (with("bounds.t = [0, 1]", "0"), "t", "`t` has bounds, but it is no variable"),
        (with("bounds.s = [2, 0]", "0"), "[2, 0]", "cannot lie between 2 and 0"),
        (with("bounds.s = 0", "0"), "0", "a low and a high end"),
        (with("", "sum(z[g])"), "z[g]", "an index of 4, outside 1 to 3, for value 4 of the data"),
        (with("", "sum(z[g - 1])"), "z[g - 1]", "an index of 0, outside 1 to 3, for value 1"),
        (
            with("", "sum(z * g)"),
            "'sum(z * g) - s^2 - z @ z'",
            "`g` has 4 rows, but a vector beside it has 3",
        ),
        (
            with("", "-sum(sqrt(abs(g - z[2])))"),
            "'-sum(sqrt(abs(g - z[2]))) - s^2 - z @ z'",
            "the gradient of the log-density in `z[2]` is not finite where s = 1, z[1] = 0, z[2] = 2, z[3] = 0, for value 3",
        ),
        (with("", "log(s)"), "log(s)", "the log-density is NaN where s = -"),
        (with("bounds.s = [0, inf]", "-log(s)"), "'-log(s) - s^2 - z @ z'", "improper"),
        (with("", "s^2"), "'s^2 - s^2 - z @ z'", "improper"),
    ] {
        refusal(&text, &settings, place, words);
    }
    let separated = "sum(log_pdf(y, bernoulli(p=logistic(x[1] + x[2] * dose)))) - sum(x[3:5]^2)";
    let text =
        of_vector("zeros(5)", separated) + "data = { dose = [-2, -1, 1, 2], y = [0, 0, 1, 1] }";
    refusal(&text, &Settings::default(), &format!("'{separated}'"), "improper");
}

#[test]
fn a_tail_that_is_too_heavy_for_a_deviation_still_has_its_mean() {
    let table = |df: f64| {
        format!(
            "[posterior]\nstart.x = 1\nbounds.x = [0, inf]\nlog_density = 'log_pdf(x, t(df={df}))'"
        )
    };
    let outcome = ubta::run(&file(&table(1.8)), &steps(1_000_000)).unwrap();
    let statuses = Vec::from_iter(outcome.answers().iter().map(|own| own.status()));
    assert_eq!(statuses, ["doubtful", "doubtful", "consistent", "consistent"]);
    assert!(
        ubta::run(&file(&table(1.0)), &steps(1_000_000))
            .unwrap_err()
            .to_string()
            .contains("mean_x")
    );
}
