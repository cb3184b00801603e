//! The interval with the data's error.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ubta::{DataError, Moments, Outcome, Settings, Simulation, Stage, Stream, Threads, Variation};

use crate::support::file;

/// Exponential times, scaled to have exactly this mean.
fn log(rows: usize, mean: f64, seed: u64) -> Vec<f64> {
    let mut stream = Stream::new(seed);
    let times = Vec::from_iter((0..rows).map(|_| stream.exponential()));
    let scale = mean / Moments::of(&times).mean();
    times.into_iter().map(|time| time * scale).collect()
}

fn queue(service: &[f64]) -> String {
    format!(
        "[queue]\narrivals = 'exponential(rate=1)'\nservice = 'data(values={service:?})'\n\
         [measure]\nmean_wait = 'wait'\nin_time = 'wait <= 2'\n"
    )
}

fn run(text: &str) -> Outcome {
    let mut settings = Settings::default();
    settings.steps = Some(20_000_000);
    settings.precision = Some(ubta::Precision::Relative(0.002));
    ubta::run(&file(text), &settings).unwrap()
}

fn second(outcome: &Outcome, name: &str) -> (f64, f64) {
    outcome.answer(name).unwrap().with_data_error().unwrap()
}

/// Checks an interval against the bootstrap of an exact formula. Its ends are at rank 3 to 5 of 199 from either side,
/// so the share of exact values beyond each is a beta variable, which is outside this range less than once in 10,000.
#[track_caller]
fn assert_bootstraps((low, high): (f64, f64), data: &[f64], exact: impl Fn(&Moments) -> f64) {
    let mut stream = Stream::new(7);
    let mut resample = |_| {
        let values =
            Vec::from_iter(data.iter().map(|_| data[stream.word().index(data.len() as u32)]));
        exact(&Moments::of(&values))
    };
    let values = Vec::from_iter((0..20_000).map(&mut resample));
    for beyond in [
        values.iter().filter(|&&own| own < low).count(),
        values.iter().filter(|&&own| own > high).count(),
    ] {
        assert!((0.0004..0.09).contains(&(beyond as f64 / 20_000.0)), "{low} to {high}: {beyond}");
    }
}

/// Pollaczek and Khinchine's mean wait, for arrivals at rate 1.
fn mean_wait(service: &Moments) -> f64 {
    let (mean, count) = (service.mean(), service.count() as f64);
    let square = service.variance() * (count - 1.0) / count + mean * mean;
    if mean < 1.0 { square / (2.0 * (1.0 - mean)) } else { f64::INFINITY }
}

#[test]
fn the_interval_is_the_bootstrap_of_the_exact_mean_wait() {
    // At the second load the upper end's resample needs far longer runs than the data's own.
    for (rows, load) in [(200, 0.7), (1000, 0.92), (2000, 0.5)] {
        let data = log(rows, load, 1);
        assert_bootstraps(second(&run(&queue(&data)), "mean_wait"), &data, mean_wait);
    }
}

#[test]
fn a_chain_and_a_network_get_it_too() {
    let data = log(200, 0.7, 2);
    let chain = format!(
        "[chain]\nstart.x = 0\nnoise.u = 'data(values={data:?})'\nnext.x = '0.9 * x + u'\n\
         [measure]\nlevel = 'x'\nspread = 'sqrt(mean(x^2) - mean(x)^2)'\nmiddle = 'quantile(x, 0.5)'"
    );
    let outcome = run(&chain);
    assert_bootstraps(second(&outcome, "level"), &data, |noise| 10.0 * noise.mean());
    assert_bootstraps(second(&outcome, "spread"), &data, |noise| {
        (noise.variance() * 0.995 / 0.19).sqrt()
    });
    let ((low, high), middle) =
        (second(&outcome, "middle"), outcome.answer("middle").unwrap().interval().unwrap());
    assert!(low < middle.0 - 0.5 && middle.1 + 0.5 < high);

    let network = format!(
        "[network]\narrivals = 'exponential(rate=1)'\nenter = 'desk'\n[network.stations.desk]\n\
         service = 'data(values={data:?})'\n[measure]\nmean_wait = 'wait'"
    );
    let outcome = ubta::run(&file(&network), &Settings::default()).unwrap();
    assert_bootstraps(second(&outcome, "mean_wait"), &data, mean_wait);
}

#[test]
fn data_that_cannot_show_stability_leave_an_end_open() {
    let data = log(200, 0.95, 3);
    let outcome = run(&queue(&data));
    let (wait, in_time) = (second(&outcome, "mean_wait"), second(&outcome, "in_time"));
    assert!(wait.0 > 0.0 && wait.1 == f64::INFINITY, "{outcome}");
    assert!(in_time.0 == 0.0 && in_time.1 < 1.0, "{outcome}");
    assert!(
        outcome.to_string().contains("mean_wait has no upper end")
            && outcome.to_string().contains("unstable")
    );

    let refusal = ubta::run(&file(&queue(&log(200, 1.02, 3))), &Settings::default()).unwrap_err();
    assert!(refusal.to_string().contains("may yet be stable"), "{refusal}");

    // No formula says that this chain is unstable. Its runs do not settle.
    let lindley = format!(
        "[chain]\nstart.w = 0\nnoise = {{ s = 'data(values={data:?})', a = 'exponential(rate=1)' }}\n\
         next.w = 'max(w + s - a, 0)'\n[measure]\nmean_wait = 'w'"
    );
    assert_eq!(second(&run(&lindley), "mean_wait").1, f64::INFINITY);
}

#[test]
fn the_shorter_log_is_named_with_the_rows_that_would_halve_the_width() {
    let text = |service: usize| {
        let arrivals = format!("data(values={:?})", log(3000, 1.0, 4));
        queue(&log(service, 0.4, 5)).replace("exponential(rate=1)", &arrivals)
    };
    let said = run(&text(40)).to_string();
    assert!(
        said.contains("`service` contributes most") && said.contains("as here for `service`"),
        "{said}"
    );
    let rows: f64 =
        said.split("About ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!((160.0..=200.0).contains(&rows), "{said}");
}

#[test]
fn it_changes_no_bit_of_the_first_interval_and_none_with_the_threads() {
    let (file, mut settings) = (file(&queue(&log(100, 0.6, 6))), Settings::default());
    (settings.vary, settings.steps) = (vec![Variation::new("servers", [1, 2])], Some(1_000_000));
    let on = |settings: &Settings, threads| {
        let threads = Threads::new(threads).unwrap();
        Simulation::new(&file, settings, &threads).unwrap().run(&threads).unwrap()
    };
    let with = on(&settings, 1);
    assert_eq!(with, on(&settings, 3));
    assert!(with.differences().iter().all(|own| own.with_data_error().is_some()));
    settings.data_error = DataError::Off;
    let without = on(&settings, 2);
    assert_eq!(with.steps(), without.steps());
    for (with, without) in with.answers().iter().zip(without.answers()) {
        assert_eq!((with.estimate(), without.with_data_error()), (without.estimate(), None));
    }
}

#[test]
fn an_interruption_among_the_resamples_keeps_the_answer() {
    let (cancel, finished) = (Arc::new(AtomicBool::new(false)), AtomicBool::new(false));
    let threads = Threads::all().with_cancel(cancel.clone()).with_progress(move |progress| {
        if finished.fetch_or(progress.stage == Stage::Main, Ordering::Relaxed)
            && progress.stage != Stage::Main
        {
            cancel.store(true, Ordering::Relaxed);
        }
    });
    let simulation =
        Simulation::new(&file(&queue(&log(100, 0.6, 6))), &Settings::default(), &threads);
    let outcome = simulation.unwrap().run(&threads).unwrap();
    assert!(
        outcome
            .answers()
            .iter()
            .all(|own| own.interval().is_some() && own.with_data_error().is_none())
    );
    assert!(outcome.to_string().contains("left out, since the run was interrupted"));
}
