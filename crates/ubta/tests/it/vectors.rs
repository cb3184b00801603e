//! Vectors as state, noise and measures, against exact values.

use ubta::{Settings, Simulation, Threads};

use crate::support::{codes, file, gives, json, refusal, steps, with_measures};

type Matrix = Vec<Vec<f64>>;

const ABOVE_ONE_SD: f64 = 0.15865525393145707;

/// A dense matrix, its chain, and the covariance that solves Σ = A·Σ·Aᵀ + I.
fn autoregression(size: usize) -> (String, Matrix) {
    let square = |entry: &dyn Fn(usize, usize) -> f64| -> Matrix {
        (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
    };
    let a = square(&|i, j| ((i * i + 3 * j * j + i * j) as f64).sin() / (size as f64).sqrt());
    let times = |b: &Matrix| square(&|i, j| (0..size).map(|k| a[i][k] * b[j][k]).sum());
    let covariance = (0..300).fold(square(&|_, _| 0.0), |own, _| {
        let moved = times(&times(&own));
        square(&|i, j| moved[i][j] + f64::from(i == j))
    });
    let table = format!(
        "[chain]\nparameters.A = {a:?}\nstart.x = '50 + zeros({size})'\n\
         noise.e = 'normal(mean=0, sd=1, size={size})'\nnext.x = 'A @ x + e'\n"
    );
    (table, covariance)
}

#[test]
fn an_autoregression_matches_its_lyapunov_equation_and_has_control_variates() {
    let (table, covariance) = autoregression(20);
    let variances = Vec::from_iter((0..20).map(|own| covariance[own][own]));
    let outcome = gives(&table, &[("x^2", &variances)], &steps(1_000_000));
    assert_eq!((outcome.answers()[1].name(), codes(&outcome)), ("m0[2]", vec![]));

    let squares = gives(&table, &[("sum(x^2)", &[variances.iter().sum()])], &steps(3_000_000));
    assert!(squares.answers()[0].variance_reduction() > Some(50.0), "{squares}");

    let total: f64 = covariance.iter().flatten().sum();
    let tail = format!("sum(x) > {}", total.sqrt());
    gives(&table, &[(&tail, &[ABOVE_ONE_SD])], &steps(3_000_000));
}

/// Controls take out what a probability owes to the past, so a sum that forgets at once gets none.
#[test]
fn a_probability_of_a_vector_with_memory_has_control_variates() {
    let table = "[chain]\nstart.x = 'zeros(20)'\nnoise.e = 'normal(mean=0, sd=1, size=20)'\n\
                 next.x = '0.9 * roll(x, 1) + e'\n";
    let tail = "sum(x) > sqrt(20 / (1 - 0.9^2))";
    let outcome = gives(table, &[(tail, &[ABOVE_ONE_SD])], &steps(3_000_000));
    assert!(outcome.answers()[0].variance_reduction() > Some(1.5), "{outcome}");
}

#[test]
fn a_long_vector_that_is_not_linear_has_control_variates_too() {
    // Each entry has a mean of 1.
    let table = "[chain]\nstart.x = 'zeros(200)'\nnoise.u = 'uniform(min=0, max=1, size=200)'\n\
                 next.x = '0.9 * roll(u, 1) * abs(x) + 0.55'\n";
    let outcome = gives(table, &[("sum(x)", &[200.0])], &steps(1_500_000));
    assert!(outcome.answers()[0].variance_reduction() > Some(20.0), "{}", outcome.to_json());
}

#[test]
fn one_seed_gives_the_same_bits_on_any_threads() {
    let text = with_measures(
        &autoregression(12).0,
        &["sum(x^2)", "expected_shortfall(x[1:2], 0.9, given=x[3] > 0)"],
    );
    let [one, three] = [1, 3].map(|count| {
        let threads = Threads::new(count).unwrap();
        let simulation = Simulation::new(&file(&text), &steps(2_000_000), &threads).unwrap();
        json(&simulation.run(&threads).unwrap())["measures"].clone()
    });
    assert_eq!(one, three);
}

#[test]
fn savings_with_an_interpolated_policy_match_a_solution_on_a_grid() {
    const GRID: [f64; 5] = [0.0, 0.6, 1.5, 4.0, 12.0];
    const POLICY: [[f64; 5]; 2] = [[0.0, 0.6, 0.85, 1.2, 2.0], [0.0, 0.6, 1.1, 1.5, 2.3]];
    const MOVES: [[f64; 2]; 2] = [[0.8, 0.2], [0.1, 0.9]];
    const PAY: [f64; 2] = [0.5, 1.4];
    const LUCK: [(f64, f64); 3] = [(0.7, 0.25), (1.0, 0.5), (1.3, 0.25)];
    const CELLS: usize = 6000;
    let spend = |state: usize, wealth: f64| {
        let at = GRID[1..4].partition_point(|&own| own <= wealth);
        let [low, high] = [at, at + 1].map(|own| POLICY[state][own]);
        low + (high - low) * (wealth - GRID[at]) / (GRID[at + 1] - GRID[at])
    };
    // Young's method: what lands between two points of a fine grid is split between them.
    let (width, mut mass) = (12.5 / CELLS as f64, vec![[0.0; 2]; CELLS + 1]);
    mass[0][0] = 1.0;
    for _ in 0..300 {
        let mut next = vec![[0.0; 2]; CELLS + 1];
        for (cell, state) in (0..CELLS).flat_map(|cell| [(cell, 0), (cell, 1)]) {
            let saved = 1.02 * (cell as f64 * width - spend(state, cell as f64 * width));
            for (to, (luck, chance)) in [0, 1].into_iter().flat_map(|to| LUCK.map(|own| (to, own)))
            {
                let place = (saved + PAY[to] * luck) / width;
                let moved = mass[cell][state] * MOVES[state][to] * chance;
                next[place as usize][to] += moved * (1.0 - place.fract());
                next[place as usize + 1][to] += moved * place.fract();
            }
        }
        mass = next;
    }
    let mean = |of: &dyn Fn(usize, f64) -> f64| -> f64 {
        let term = |(cell, own): (usize, &[f64; 2])| {
            (0..2).map(|state| own[state] * of(state, cell as f64 * width)).sum::<f64>()
        };
        mass.iter().enumerate().map(term).sum()
    };
    let table = format!(
        "[chain]\nparameters = {{ grid = {GRID:?}, policy = {POLICY:?}, P = {MOVES:?}, pay = {PAY:?} }}\n\
         start = {{ wealth = 0, state = 1 }}\n\
         noise = {{ u = 'uniform(min=0, max=1)', luck = 'discrete(values=[0.7, 1, 1.3], probs=[0.25, 0.5, 0.25])' }}\n\
         let = {{ spent = 'interp(wealth, grid, policy[state])', later = 'pick(P[state], u)' }}\n\
         next = {{ state = 'later', wealth = '1.02 * (wealth - spent) + pay[later] * luck' }}\n"
    );
    let exact = [mean(&|_, wealth| wealth), mean(&|state, wealth| spend(state, wealth).ln_1p())];
    gives(&table, &[("[wealth, log1p(spent)]", &exact)], &steps(5_000_000));
}

#[test]
fn copies_of_a_vector_that_never_meet_on_shared_noise_are_coupled_apart() {
    // Each switch flips with its own chance, so shared noise keeps any difference for ever.
    let table = "[chain]\nstart.on = [0, 0, 0]\nnoise.flip = 'bernoulli(p=[0.1, 0.3, 0.4])'\nnext.on = 'on != flip'\n";
    let outcome = gives(table, &[("on", &[0.5; 3]), ("min(on)", &[0.125])], &steps(3_000_000));
    assert_eq!(
        json(&outcome)["plan"]["correction"]["coupling"].as_str().map(|own| own == "shared"),
        Some(false)
    );
}

#[test]
fn a_cycle_within_a_vector_is_found() {
    for (lines, measure, exact) in [
        ("start.x = [0, 0]\nnext.x = '[(x[1] + 1) % 1000, x[2] / 2 + e]'", "x[1] + x[2]", 499.5),
        (
            "start = { x = 'concat(1, zeros(6))', y = 0 }\nnext = { x = 'roll(x, 1)', y = 'y / 2 + e + 7 * x[3]' }",
            "y",
            2.0,
        ),
    ] {
        let table = format!("[chain]\nnoise.e = 'normal(mean=0, sd=1)'\n{lines}\n");
        let outcome = gives(&table, &[(measure, &[exact])], &Settings::default());
        assert!(json(&outcome)["plan"]["period"].as_u64() >= Some(7) && codes(&outcome).is_empty());
    }
}

#[test]
fn what_is_rare_or_heavy_in_one_entry_gets_its_warning() {
    for (noise, next, measure, code) in [
        (
            "uniform(min=0, max=1",
            "x / 2 + e + 1e7 * (e < [0.5, 1e-9, 0.5]) * [0, 1, 0]",
            "sum(x)",
            "rare-branch",
        ),
        ("normal(mean=0, sd=1", "x / 2 + e", "sum(x^2) + 1e6 * sum(e > 5.5)", "rare-branch"),
        ("t(df=3", "x / 2 + e", "(x[2] - x[3])^2", "heavy-tail"),
    ] {
        for size in [3, 40].into_iter().filter(|&size| size == 3 || !next.contains('[')) {
            let table = format!(
                "[chain]\nstart.x = 'zeros({size})'\nnoise.e = '{noise}, size={size})'\nnext.x = '{next}'\n"
            );
            let found = codes(
                &ubta::run(&file(&with_measures(&table, &[measure])), &steps(1_000_000)).unwrap(),
            );
            assert!(found.contains(&code.to_owned()), "{found:?} for {measure} of {size}");
        }
    }
}

#[test]
fn an_index_that_strays_during_a_run_is_named() {
    let text = "[chain]\nstart = { x = [1, 2], k = 1 }\nnoise.e = 'normal(mean=0, sd=1, size=2)'\n\
                next = { k = 'k + (e[1] > 0)', x = 'x[k] / 2 + e' }\n[measure]\nm = 'x[1]'";
    refusal(text, &Settings::default(), "x[k]", "an index of 3, outside 1 to 2");
}

#[test]
fn every_table_takes_vectors() {
    let calls = [16.699448408416004, 10.450583572185565, 6.040088129724239];
    let sde = "[sde]\nparameters.strikes = [90, 100, 110]\nstart.s = [100, 50]\ndrift.s = '0.05 * s'\n\
               diffusion.s = '[0.2, 0.3] * s'\nhorizon = 1\n";
    let prices =
        [("exp(-0.05) * max(s[1] - strikes, 0)", &calls[..]), ("exp(-0.05) * s", &[100.0, 50.0])];
    gives(sde, &prices, &Settings::default());

    let late = [1.0f64, 2.0].map(|own| 0.5 * (-0.5 * own).exp());
    gives(crate::support::QUEUE, &[("wait > [1, 2]", &late)], &Settings::default());

    // Each group's mean has a standard normal prior, and so is its sum over one more than its rows.
    let posterior = "[posterior]\nstart.z = 'zeros(3)'\ndata = { y = [1, 2, 6, 4, 5, -3], site = [1, 1, 1, 2, 2, 3] }\n\
        log_density = 'sum(log_pdf(y, normal(mean=z[site], sd=1))) + sum(log_pdf(z, normal(mean=0, sd=1)))'\n";
    gives(posterior, &[("z", &[2.25, 3.0, -1.5])], &Settings::default());
    refusal(&posterior.replace("2, 3]", "2, 4]"), &Settings::default(), "z[site]", "an index of 4");
}
