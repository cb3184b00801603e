//! Wang and Wang's three models against exact values.

use ubta_core::mcmc::{self, CoupledKernel, Lagged, Meetings, Schedule};
use ubta_core::means::{self, Function, Sample};
use ubta_core::{Isa, Moments, Precision, Request, Serial, Stream, multilevel};
use ubta_models::{BetaProduct, Cut, Ising, Population};

use crate::support::assert_near;

fn schedule(kernel: &impl CoupledKernel) -> Schedule {
    Meetings::pilot(kernel, &Request::default(), &Serial).unwrap().schedule()
}

#[test]
fn the_beta_product_is_one_more_than_its_factors() {
    for factors in 1..=8 {
        let model = BetaProduct::new(factors).unwrap();
        let routine = |kernel| Lagged::new(kernel, schedule(kernel), |at: &mcmc::Position| at[0]);
        let kernels = model.kernels();
        let routines: Vec<_> = kernels.iter().map(routine).collect();
        let request = Request::default().with_seed(factors.into());
        let report = means::estimate(&routines, &model, &request, &Serial).unwrap();
        assert_near(report.estimates[0], f64::from(factors + 1));
    }
}

/// ℋ and the magnetisation of every state of the 4×4 torus.
fn small_torus() -> impl Iterator<Item = (f64, f64)> {
    (0..=u16::MAX).map(|state| {
        let spin =
            |row: u32, column: u32| f64::from(state >> (row % 4 * 4 + column % 4) & 1) * 2.0 - 1.0;
        let sites = || (0..16).map(|site| (site / 4, site % 4));
        let energy = sites().map(|(r, c)| -spin(r, c) * (spin(r + 1, c) + spin(r, c + 1))).sum();
        (energy, sites().map(|(r, c)| spin(r, c)).sum())
    })
}

fn partition(theta: f64) -> f64 {
    small_torus().map(|(energy, _)| (-theta * energy).exp()).sum()
}

fn partition_ratio(
    side: u32,
    thetas: [f64; 2],
    request: &Request,
) -> ubta_core::Report<means::Details> {
    let routine = |theta| {
        let ising = Ising::new(side, theta).unwrap();
        ising.inverse_partition(schedule(&ising))
    };
    let ratio = |means: &[f64]| means[1] / means[0];
    means::estimate(&Vec::from(thetas.map(routine)), &ratio, request, &Serial).unwrap()
}

#[test]
fn ising_means_match_the_enumerated_torus() {
    for theta in [-0.3, 0.0, 0.18, 0.4] {
        let measure = |spins: &ubta_models::Spins| (spins.energy(), spins.magnetisation().abs());
        let ising = Ising::new(4, theta).unwrap();
        let report = mcmc::estimate(&ising, measure, &Request::steps(1_000_000), &Serial).unwrap();
        let mean = |f: fn(f64, f64) -> f64| {
            small_torus().map(|(h, m)| f(h, m) * (-theta * h).exp()).sum::<f64>() / partition(theta)
        };
        assert_near(report.estimates[0], mean(|energy, _| energy));
        assert_near(report.estimates[1], mean(|_, magnetisation| magnetisation.abs()));
    }
}

#[test]
fn ising_ratios_match_the_exact_partition_functions() {
    for thetas in [[0.18, 0.02], [0.05, 0.10]] {
        let report = partition_ratio(4, thetas, &Request::default());
        assert_near(report.estimates[0], partition(thetas[0]) / partition(thetas[1]));
    }
    // ln Z on the 12×12 torus, by Kaufman's closed form.
    let report = partition_ratio(12, [0.08, 0.02], &Request::default());
    assert_near(report.estimates[0], (100.739_736_457_995_39f64 - 99.870_813_207_191_99).exp());
}

#[test]
fn a_coupled_sweep_keeps_both_marginals_and_meets_surely_without_interaction() {
    let (ising, mut stream) = (Ising::new(6, 0.35).unwrap(), Stream::new(1));
    let starts = [(); 2].map(|()| ising.start(&mut stream).unwrap());
    let mut gaps = [(); 4].map(|()| Vec::new());
    for _ in 0..20_000 {
        let (mut coupled, mut alone) = (starts.clone(), starts.clone());
        let [a, b] = &mut coupled;
        ising.coupled_step(a, b, &mut stream).unwrap();
        for side in 0..2 {
            ising.step(&mut alone[side], &mut stream).unwrap();
            gaps[side].push(f64::from(coupled[side].energy() - alone[side].energy()));
            gaps[2 + side]
                .push(f64::from(coupled[side].magnetisation() - alone[side].magnetisation()));
        }
    }
    for gaps in gaps.map(|gaps| Moments::of(&gaps)) {
        assert!(gaps.mean().abs() < 4.0 * gaps.std_error(), "{gaps:?}");
    }
    let free = Meetings::draw(&Ising::new(12, 0.0).unwrap(), Sample::new(100), 1, 10, &Serial);
    assert_eq!(free.unwrap().waits(), [1; 100]);
}

#[test]
fn a_sweep_has_the_same_bits_on_every_instruction_set() {
    let ising = Ising::new(12, 0.2).unwrap();
    let end = |isa| {
        let mut stream = Stream::new(1).with_isa(isa);
        let mut spins = ising.start(&mut stream).unwrap();
        (0..100).for_each(|_| ising.step(&mut spins, &mut stream).unwrap());
        spins
    };
    assert!(Isa::available().into_iter().all(|isa| end(isa) == end(Isa::best())));
}

/// E[λ_d | φ] for two populations, by a grid over their λs, in which the likelihood is a product.
fn log_means(prevalences: [f64; 2], cases: [f64; 2], offsets: [f64; 2]) -> [f64; 2] {
    let grid =
        |d: usize| (-24..=16).map(move |i| cases[d].ln() + f64::from(i) * 0.4 / cases[d].sqrt());
    let (mut total, mut sums) = (0.0, [0.0; 2]);
    for rates in grid(0).flat_map(|a| grid(1).map(move |b| [a, b])) {
        let slope =
            (rates[1] - offsets[1] - rates[0] + offsets[0]) / (prevalences[1] - prevalences[0]);
        let intercept = rates[0] - offsets[0] - slope * prevalences[0];
        let likelihood = |d: usize| cases[d] * (rates[d] - cases[d].ln() + 1.0) - rates[d].exp();
        let weight =
            (likelihood(0) + likelihood(1) - (intercept.powi(2) + slope.powi(2)) / 2000.0).exp();
        total += weight;
        sums = [0, 1].map(|d| sums[d] + weight * rates[d]);
    }
    sums.map(|sum| sum / total)
}

#[test]
fn the_cut_model_matches_quadrature_where_two_populations_nearly_tie() {
    let (cases, years) = ([10.0, 11.0], [20_000.0, 2_000.0]);
    let populations = [(40.0, 0), (160.0, 1)]
        .map(|(infected, d)| Population::new(infected, 400.0, cases[d], years[d]).unwrap());
    let cut = Cut::new(&populations).unwrap();

    let (mut total, mut truth) = (0.0, [0.0; 3]);
    let density = |x: f64, infected: f64| {
        let mode = infected / 400.0;
        (infected * (x / mode).ln() + (400.0 - infected) * ((1.0 - x) / (1.0 - mode)).ln()).exp()
    };
    for (i, j) in (3..20).flat_map(|i| (14..27).map(move |j| (i, j))) {
        let prevalences = [f64::from(i) * 0.01, f64::from(j) * 0.02];
        let weight = density(prevalences[0], 40.0) * density(prevalences[1], 160.0);
        let [a, b] = log_means(prevalences, cases, years.map(|years: f64| (years / 1000.0).ln()));
        total += weight;
        truth.iter_mut().zip([a.max(b), a, b]).for_each(|(sum, value)| *sum += weight * value);
    }

    // A short schedule, so that the noise of one value blurs which population is the larger.
    let nested = cut.nested(Schedule::new(40, 60, 40).unwrap()).unwrap();
    let request = Request::precision(Precision::Absolute(0.015));
    let report = multilevel::estimate(&nested, &request, &Serial).unwrap();
    for (&estimate, sum) in report.estimates.iter().zip(truth) {
        assert_near(estimate, sum / total);
    }
    let plug_in = report.details.table[0].differences[0];
    assert!(plug_in.mean() - truth[0] / total > 4.0 * report.estimates[0].std_error.unwrap());
}

#[test]
fn prevalences_are_drawn_from_their_posterior() {
    let cut = Cut::new(&[Population::new(2.0, 10.0, 5.0, 1000.0).unwrap()]).unwrap();
    let routine = means::from_fn(|stream| {
        let mut values = [0.0; 2];
        cut.draw(stream).apply(&[0.0, 1.0], &mut values);
        (values[1], values[1] * values[1])
    });
    let report = Sample::new(20_000).mean(&routine, &Serial).unwrap();
    assert_near(report.estimates[0], 3.0 / 12.0);
    assert_near(report.estimates[1], 3.0 * 4.0 / (12.0 * 13.0));
}

#[test]
fn bad_parameters_are_refused() {
    assert!([0, 2, 5, 130].iter().all(|&side| Ising::new(side, 0.1).is_err()));
    assert!(
        Ising::new(4, f64::NAN).is_err() && BetaProduct::new(0).is_err() && Cut::new(&[]).is_err()
    );
    for [a, b, c, d] in
        [[5.0, 4.0, 1.0, 1.0], [0.5, 4.0, 1.0, 1.0], [1.0, 4.0, -1.0, 1.0], [1.0, 4.0, 1.0, 0.0]]
    {
        assert!(Population::new(a, b, c, d).is_err());
    }
}
