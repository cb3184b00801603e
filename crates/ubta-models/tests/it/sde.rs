//! Stochastic differential equations, against their exact prices.

use ubta_core::multilevel::{
    Allocation, CoupledSource, Estimator, LevelSource, Levels, Plan, Tuning, estimate,
};
use ubta_core::{Error, Estimate, Request, Serial, math};
use ubta_models::sde::{Cir, Gbm, Heston, ModifiedGbm, Payoff, Sde};

fn gbm() -> Gbm {
    Gbm::new(0.05, 0.2, 1.0).unwrap()
}

fn cir() -> Cir {
    Cir::new(5.0, 0.04, 0.25, 0.04).unwrap()
}

fn heston() -> Heston {
    Heston::new(0.05, cir(), -0.5, 1.0).unwrap()
}

fn call(strike: f64) -> impl Fn(f64) -> f64 {
    let discount = math::exp(-0.05);
    move |x| discount * (x - strike).max(0.0)
}

/// Vihola's four, with their true values.
fn models() -> [(Payoff<'static>, f64); 4] {
    [
        (gbm().payoff(1.0, call(1.0)).unwrap(), 0.104_505_835_7),
        (cir().payoff(1.0, call(0.03)).unwrap(), 0.011_426_559_1),
        (heston().payoff(1.0, call(1.0)).unwrap(), 0.104_596_716_6),
        (ModifiedGbm::new(0.1, 1.0).unwrap().payoff(1.0, |x| x).unwrap(), math::exp(1.0 / 3.0)),
    ]
}

fn errors(estimate: Estimate, truth: f64) -> f64 {
    (estimate.value - truth).abs() / estimate.std_error.unwrap()
}

fn plan(draws: u64) -> Plan {
    Plan::new(Levels::new(&[0.5], 0.5, 0.4).unwrap(), draws, 32).unwrap()
}

/// An equation from its drift and diffusion alone.
struct Own(f64, fn(f64, f64) -> f64, fn(f64, f64) -> f64);

impl Sde for Own {
    fn start(&self) -> f64 {
        self.0
    }

    fn drift(&self, t: f64, x: f64) -> f64 {
        self.1(t, x)
    }

    fn diffusion(&self, t: f64, x: f64) -> f64 {
        self.2(t, x)
    }
}

#[test]
fn every_unbiased_scheme_finds_every_true_value() {
    use Allocation::*;
    let mut seed = 0;
    for (source, truth) in models() {
        for estimator in [Estimator::SingleTerm, Estimator::IndependentSum, Estimator::CoupledSum] {
            let tuning =
                Tuning::new(&source, estimator, &Request::steps(1_500_000), &Serial).unwrap();
            let hybrid = Hybrid { fixed_levels: 4 };
            for allocation in [Iid, Stratified, Systematic, Residual, Poisson, hybrid] {
                seed += 1;
                let plan = tuning.plan().clone().with_allocation(allocation).with_seed(seed);
                let found = plan.run(&source, &Serial).unwrap().estimates[0];
                assert!(
                    errors(found, truth) < 4.0,
                    "{truth}: {estimator:?}, {allocation:?}: {found:?}"
                );
            }
        }
    }
}

#[test]
fn a_fixed_mesh_is_biased_at_that_size() {
    // Ten draws give ordinary MLMC the first three levels.
    let mut plan = plan(10).with_allocation(Allocation::BiasedMlmc);
    plan.repeats = 20_000;
    for (source, truth) in models().into_iter().skip(1).step_by(2) {
        let report = plan.run(&source, &Serial).unwrap();
        assert!(report.steps < 1_500_000 && errors(report.estimates[0], truth) > 4.0);
    }
}

#[test]
fn stratifying_gains_tenfold_on_the_modified_gbm() {
    let [.., (source, _)] = models();
    let tuning = Tuning::new(&source, Estimator::SingleTerm, &Request::steps(50_000_000), &Serial);
    let mut plan = tuning.unwrap().plan().clone();
    (plan.draws, plan.repeats) = (100_000, 64);
    let variance =
        |plan: Plan| plan.run(&source, &Serial).unwrap().details.repeat_variance[0].value;
    assert!(variance(plan.clone().with_allocation(Allocation::Iid)) > 10.0 * variance(plan));
}

#[test]
fn the_variance_falls_fourfold_a_level() {
    let own =
        Own(0.3, |_, x| -x, |t, x| 0.5 * (1.0 + t + x * x).sqrt()).payoff(2.0, |x| x).unwrap();
    let smooth = heston().payoff(1.0, |s| s).unwrap();
    for source in [gbm().payoff(1.0, call(1.0)).unwrap(), own, smooth] {
        let source = source.with_coarsest_steps(32).unwrap();
        let table = plan(400).run(&source, &Serial).unwrap().details.table;
        let variance = |level: usize| table[level].differences[0].variance();
        // Euler's scheme, or Heston's with no twin, would fall fourfold over these two levels.
        assert!(variance(1) > 10.0 * variance(3), "{}", variance(1) / variance(3));
    }
}

#[test]
fn the_milstein_term_need_not_be_given() {
    let own = Own(1.0, |_, x| 0.05 * x, |_, x| 0.2 * x).payoff(1.0, call(1.0)).unwrap();
    let [found, exact] =
        [&own, &models()[0].0].map(|source| plan(1000).run(source, &Serial).unwrap());
    approx::assert_relative_eq!(
        found.estimates[0].value,
        exact.estimates[0].value,
        epsilon = 1e-11
    );
}

#[test]
fn several_payoffs_share_paths_over_any_horizon() {
    let source = Gbm::new(0.1, 0.3, 2.0).unwrap().payoff(3.0, |x| (x, x * x)).unwrap();
    let report = estimate(&source, &Request::steps(2_000_000), &Serial).unwrap();
    assert!(errors(report.estimates[0], 2.0 * math::exp(0.3)) < 4.0);
    assert!(errors(report.estimates[1], 4.0 * math::exp(0.87)) < 4.0);
}

#[test]
fn a_digital_payoff_is_warned_of() {
    let report = estimate(&gbm().payoff(1.0, |x| x > 1.0).unwrap(), &Request::default(), &Serial);
    assert!(report.unwrap().warnings.iter().any(|warning| warning.code() == "slow-decay"));
}

#[test]
fn every_step_is_counted() {
    let [(gbm, _), _, (heston, _), _] = models();
    assert_eq!([0, 1, 4].map(|level| gbm.cost(level).unwrap()), [1, 3, 24]);
    assert_eq!([0, 1, 4].map(|level| heston.cost(level).unwrap()), [1, 5, 40]);
    assert_eq!((gbm.path_cost(&[1, 3]), heston.path_cost(&[1, 3])), (Some(10), Some(28)));
    assert_eq!((gbm.cost(62), heston.cost(u32::MAX), heston.path_cost(&[62])), (None, None, None));
    for source in [gbm, heston] {
        let report = plan(777).run(&source, &Serial).unwrap();
        assert!(
            report.details.table.iter().all(|row| Some(row.cost as u64) == source.cost(row.level))
        );
    }
}

#[test]
fn a_payoff_or_a_path_that_is_not_finite_is_named() {
    let logarithm = cir().payoff(1.0, |x| [x, math::ln(x)]).unwrap();
    let error = estimate(&logarithm, &Request::default(), &Serial).unwrap_err();
    assert!(matches!(error, Error::NonFinitePayoff { output: 1, end: ..0.0, .. }), "{error}");
    assert!(error.to_string().starts_with("the payoff was NaN for a path that ended at -"));

    // The payoff's `max` would turn this path's NaN into 0.
    let unguarded = Own(0.04, |_, x| 5.0 * (0.04 - x), |_, x| 0.25 * x.sqrt());
    let error = plan(1000).run(&unguarded.payoff(1.0, call(0.03)).unwrap(), &Serial).unwrap_err();
    assert!(matches!(error, Error::NonFinitePath { .. }), "{error}");
}

#[test]
fn parameters_are_checked() {
    let messages = [
        Gbm::new(0.05, -0.2, 1.0).err(),
        Cir::new(5.0, f64::NAN, 0.25, 0.04).err(),
        ModifiedGbm::new(0.1, 0.0).err(),
        Heston::new(0.05, cir(), -1.5, 1.0).err(),
        gbm().payoff(0.0, |x| x).err(),
        Own(f64::INFINITY, |_, x| x, |_, x| x).payoff(1.0, |x| x).err(),
        gbm().payoff(1.0, |x| x).unwrap().with_coarsest_steps(12).err(),
    ];
    let names = ["volatility", "mean", "start", "correlation", "horizon", "start", "steps"];
    for (error, name) in messages.into_iter().zip(names) {
        assert!(error.unwrap().to_string().starts_with(&format!("{name} must be")));
    }
}
