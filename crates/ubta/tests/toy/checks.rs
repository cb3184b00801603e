//! What the toy gets with no further code.

use ubta_parallel::Part;

use super::Lifetime;
use crate::{Estimate, ModelFile, Precision, Settings, Simulation, Threads, Variation};

const FILE: &str = "[lifetime]\nmean = 1\n[measure]\nratio = 'mean(x^2) / mean(x)'\nlife = 'x'\np90 = 'quantile(x, 0.9)'";

/// Each measure is this multiple of the mean.
const EXACT: [f64; 3] = [2.0, 1.0, std::f64::consts::LN_10];

fn sweep(threads: &Threads) -> Simulation {
    let file = ModelFile::parse_as::<Lifetime>(FILE, "toy.toml").unwrap();
    let vary = vec![Variation::new("mean", [2, 3])];
    let settings =
        Settings { vary, precision: Some(Precision::Relative(0.02)), ..Settings::default() };
    Simulation::new(&file, &settings, threads).unwrap()
}

#[track_caller]
fn assert_near(estimate: Estimate, exact: f64) {
    let error = estimate.std_error.unwrap();
    assert!(
        (estimate.value - exact).abs() < 4.0 * error && error < 0.04 * exact,
        "{estimate} against {exact}"
    );
}

#[test]
fn it_gets_a_sweep_with_a_ratio_a_quantile_and_differences() {
    let threads = Threads::all();
    let outcome = sweep(&threads).run(&threads).unwrap();
    assert_eq!(
        (outcome.answers().len(), outcome.differences().len(), outcome.warnings()),
        (6, 3, vec![])
    );
    for (at, exact) in EXACT.into_iter().enumerate() {
        assert_near(outcome.answers()[at].estimate(), 2.0 * exact);
        assert_near(outcome.answers()[3 + at].estimate(), 3.0 * exact);
    }
    let [ratio, life, p90] = [0, 1, 2].map(|at| outcome.differences()[at].estimate());
    assert_near(ratio, EXACT[0]);
    assert_near(life, EXACT[1]);
    // One setting is the other rescaled, so their indicators never differ and give no interval. The difference is
    // then half of the first quantile.
    let first = outcome.answers()[2].estimate().value;
    assert!((p90.value / first - 0.5).abs() < 1e-9 && p90.std_error.is_none(), "{outcome}");
    let page = outcome.to_html();
    assert!(
        ["The answer at each setting", "antithetic pair", "[lifetime]"]
            .iter()
            .all(|text| page.contains(text))
    );
}

#[test]
fn its_shards_merge_to_the_same_bits() {
    let (threads, folder) = (Threads::all(), tempfile::tempdir().unwrap());
    let (simulation, paths) = (sweep(&threads), ["1", "2"].map(|name| folder.path().join(name)));
    for (part, path) in ["1/2", "2/2"].iter().zip(&paths) {
        simulation.run_shard(part.parse::<Part>().unwrap(), path, &threads).unwrap();
    }
    assert_eq!(
        crate::merge(&paths).unwrap().to_json(),
        simulation.run(&threads).unwrap().to_json()
    );
}
