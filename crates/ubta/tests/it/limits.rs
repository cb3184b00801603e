//! Work that is cut into pieces, so that a run keeps to its memory, can be saved, and can be stopped.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ubta::{Method, Outcome, Settings, Simulation, Stage, Threads, Variation};

use crate::support::{QUEUE, assert_near, codes, file, json, with_measures};

/// The stages of the pilots for quantiles and for controls.
const PILOTS: [u32; 2] = [100, 900];

/// The outcome, and the most blocks that a job of each of those pilots had.
fn run(text: &str, settings: &Settings) -> (Outcome, [u64; 2]) {
    let blocks = Arc::new(Mutex::new([0; 2]));
    let seen = Arc::clone(&blocks);
    let threads = Threads::all().with_progress(move |now| {
        if let Some(pilot) = PILOTS.iter().position(|&own| now.stage == Stage::Pilot(own)) {
            let most = &mut seen.lock().unwrap()[pilot];
            *most = now.total.max(*most);
        }
    });
    let outcome = Simulation::new(&file(text), settings, &threads).unwrap().run(&threads).unwrap();
    (outcome, *blocks.lock().unwrap())
}

/// So many loads of an M/M/1 queue, up to 0.6.
fn loads(count: u32) -> Settings {
    let mut settings = Settings::default();
    settings.vary.push(Variation::new(
        "arrivals.rate",
        (1..=count).map(|own| 0.3 + 0.3 * f64::from(own) / f64::from(count)),
    ));
    settings
}

#[test]
fn a_large_sweep_is_tuned_in_groups_and_each_setting_has_its_own_grid_and_controls() {
    let mut settings = loads(100);
    settings.steps = Some(400_000);
    let (outcome, blocks) = run(&with_measures(QUEUE, &["quantile(wait, 0.9)", "wait"]), &settings);
    assert_eq!((blocks, &json(&outcome)["plan"]["edition"]), ([13, 13], &"third".into()));
    for answers in outcome.answers().chunks(2) {
        let load: f64 = answers[0].setting()[0].1.parse().unwrap();
        assert_near(&answers[0], (10.0 * load).ln() / (1.0 - load));
        assert_near(&answers[1], load / (1.0 - load));
        assert!(answers.iter().all(|own| own.variance_reduction() > Some(2.0)), "{answers:?}");
    }
}

/// These are from a release that ran all the settings at once, on whole tiles.
#[test]
fn a_large_sweep_of_a_given_plan_keeps_its_bits() {
    for (method, bits) in [(Method::Lr, 739.8332915860545), (Method::Sulr, 748.2820435428952)] {
        let mut settings = loads(200);
        (settings.method, settings.length, settings.replications) = (method, Some(300), Some(256));
        let (outcome, _) = run(&with_measures(QUEUE, &["quantile(wait, 0.9)", "wait"]), &settings);
        let sum: f64 = outcome.answers().iter().map(|own| own.estimate().value).sum();
        assert_eq!(sum, bits, "{method:?}");
    }
}

#[test]
fn a_sweep_that_is_cancelled_is_not_even_built() {
    let threads = Threads::all().with_cancel(Arc::new(AtomicBool::new(true)));
    let mut settings = loads(2);
    settings.vary.push(Variation::new("servers", ["no number"]));
    assert_eq!(
        Simulation::new(&file(QUEUE), &settings, &threads).unwrap_err().code(),
        "interrupted"
    );
}

#[test]
fn the_second_interval_counts_toward_the_time() {
    let text = "[queue]\narrivals = 'exponential(rate=0.4)'\nservice = 'data(values=[0.5, 1, 2, 0.2, 1.4])'\n";
    let mut settings = Settings::default();
    (settings.time, settings.precision) =
        (Some(Duration::from_secs(3600)), Some(ubta::Precision::Relative(0.05)));
    let ample = run(text, &settings).0;
    (settings.time, settings.steps) = (None, ample.budget());
    assert_eq!(ample.answers(), run(text, &settings).0.answers());
    assert!(ample.answers()[0].with_data_error().is_some());

    // A main job that outlasts the time leaves none.
    (settings.time, settings.steps) = (Some(Duration::from_millis(1)), None);
    let is_first = AtomicBool::new(true);
    let stalling = Threads::all().with_progress(move |now| {
        if now.stage == Stage::Main && is_first.swap(false, Ordering::Relaxed) {
            std::thread::sleep(Duration::from_millis(1400));
        }
    });
    let late =
        Simulation::new(&file(text), &settings, &Threads::all()).unwrap().run(&stalling).unwrap();
    assert!(
        codes(&late).contains(&"no-second-interval".to_owned()) && !late.is_partial(),
        "{late}"
    );
    assert!(
        late.answers()[0].with_data_error().is_none()
            && late.to_csv().contains("with_data_error_high")
    );
}
