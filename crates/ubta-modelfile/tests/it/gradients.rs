//! A posterior's gradient against finite differences, and what its formula shows of its jumps.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use ubta_core::Isa;
use ubta_core::mcmc::{Continuity, Density};
use ubta_modelfile::{Model, Posterior};

use crate::support::model;

const VARIABLES: usize = 9;

fn with_density(density: &str) -> Model {
    let text = format!(
        "[posterior]\nstart = {{ a = 0.3, s = 1, top = 0, p = 0.4, z = [0.1, -0.2, 0.5], b = [0.4, -0.7] }}\n\
         bounds = {{ s = [0, inf], top = [-inf, 2], p = [0, 1] }}\n\
         data = {{ y = [0.5, -1, 2, 0.1, 1.5], n = [0, 3, 1, 0, 1], g = [2, 1, 3, 3, 2], \
         X = [[1, 0], [0.5, 2], [-1, 1], [0, 0.3], [2, -1]] }}\n\
         log_density = '{density} - a^2 - s + top - p - sum(z^2) - b @ b'"
    );
    model(&text).unwrap_or_else(|error| panic!("{error}: {density}"))
}

fn posterior(model: &Model) -> &Posterior {
    model.dynamics().unwrap().downcast_ref().unwrap()
}

/// A number for each row of the data. Every function is given an argument at which it is smooth.
fn of_rows() -> impl Strategy<Value = String> {
    const LEAVES: [&str; 14] = [
        "a",
        "s",
        "top",
        "p",
        "y",
        "z[g]",
        "z[2]",
        "(X @ b)",
        "(X @ z[2:3])",
        "0.7",
        "max(z)",
        "log_sum_exp(z)",
        "sum(y * a)",
        "sum(roll(z, 1) * concat(b, a))",
    ];
    const FORMS: [&str; 30] = [
        "(# + $)",
        "(# - $)",
        "(# * $)",
        "(# / (1 + $^2))",
        "(-#)",
        "(#^3 / 9)",
        "exp(tanh(#))",
        "log(1 + #^2)",
        "log(1 + exp(#))",
        "log(logistic(tanh(#)))",
        "log1p(-logistic(atan(#)))",
        "sqrt(1 + #^2)",
        "sin(#) * cos($)",
        "lgamma(0.2 + #^2)",
        "normal_cdf(#)",
        "(1 + #^2)^tanh($)",
        "cbrt(2 + sin(#))",
        "if(n > 0, log(n * s), #)",
        "log_sum_exp(#, $)",
        "log10(2 + #^2)",
        "log_pdf(y, normal(mean=#, sd=s))",
        "log_pdf(#, $ + s * t(df=1 + s))",
        "log_pdf(n, poisson(mean=exp(tanh(#))))",
        "log_pdf(n > 0, bernoulli(p=logistic(#)))",
        "log_pdf(n, binomial(n=3, p=p)) * #",
        "log_pdf(n, negative_binomial(n=s, p=p)) + #",
        "log_pdf(1 + #^2, gamma(shape=s, rate=p))",
        "log_pdf(p, beta(a=s, b=1 + #^2))",
        "log_pdf(#, mixture(probs=[p, 1 - p], laws=[normal(mean=$, sd=1), t(df=3)]))",
        "log_sum_exp(-(y - z)^2) * #",
    ];
    proptest::sample::select(&LEAVES[..]).prop_map(str::to_owned).prop_recursive(
        3,
        12,
        2,
        |inner| {
            let parts = (proptest::sample::select(&FORMS[..]), inner.clone(), inner);
            parts.prop_map(|(form, a, b)| {
                form.replace('#', &format!("({a})")).replace('$', &format!("({b})"))
            })
        },
    )
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_gradient_matches_finite_differences_in_every_lane(
        term in of_rows(),
        points in proptest::collection::vec(-1.0..1.0f64, 8 * VARIABLES),
    ) {
        let model = with_density(&format!("sum({term})"));
        let (target, mut by_isa) = (posterior(&model), Vec::new());
        for isa in Isa::available() {
            let (mut gradient, mut alone, mut values) = (points.clone(), points.clone(), [0.0; 8]);
            target.gradient().unwrap().evaluate(isa, &points, &mut gradient, Some(&mut values));
            target.gradient().unwrap().evaluate(isa, &points, &mut alone, None);
            prop_assert_eq!(&gradient, &alone);
            by_isa.push((gradient, values));
        }
        prop_assert!(by_isa.iter().all(|own| *own == by_isa[0]));
        let (gradient, values) = &by_isa[0];
        for (at, &slope) in gradient.iter().enumerate() {
            let moved = |by: f64| {
                let mut point = Vec::from_iter(points[at % 8..].iter().step_by(8).copied());
                point[at / 8] += by;
                target.log_density(&point)
            };
            let (difference, size) = ((moved(1e-6) - moved(-1e-6)) / 2e-6, 1.0 + slope.abs() + moved(0.0).abs());
            prop_assert!((slope - difference).abs() < 1e-6 * size, "{slope} and {difference} in {}", at / 8);
            prop_assert!((values[at % 8] - moved(0.0)).abs() < 1e-12 * size);
        }
    }
}

/// Each of these is rewritten for the lanes, and so is checked against the plain sum over the rows.
#[test]
fn whole_vectors_give_the_log_density_of_single_numbers() {
    let data = "data = { y = [0.5, -1, 2, 0.1], g = [2, 1, 2, 2] }";
    for term in [
        "log_pdf(y, normal(mean=1 + s * Z, sd=s))",
        "y * Z - log(1 + exp(Z)) + log(1 - logistic(Z * y)) - log(exp(s))",
        "log_pdf(y > 0, bernoulli(p=logistic(Z))) + 3 * s * (y * s) * (s * Z)",
        "if(y > -5, s, Z) + sum(s)",
    ] {
        let [whole, single] = [("z = [0.3, -2]", "z[g]"), ("u = 0.3, v = -2", "if(g == 1, u, v)")]
            .map(|(start, z)| {
                let density = format!("sum({}) + 0 * sum({z})", term.replace('Z', z));
                let model = model(&format!(
                    "[posterior]\nstart = {{ s = 1.7, {start} }}\n{data}\nlog_density = '{density}'"
                ));
                posterior(&model.unwrap()).log_density(&[1.7, 0.3, -2.0])
            });
        assert!((whole - single).abs() < 1e-12 * single.abs(), "{term}: {whole} and {single}");
    }
}

#[test]
fn laws_made_of_others_have_their_log_densities() {
    let normal =
        |x: f64, sd: f64| (-0.5 * (x / sd).powi(2)).exp() / (sd * std::f64::consts::TAU.sqrt());
    for (law, density) in [
        ("2 + 3 * normal(mean=0, sd=1)", normal(1.0, 3.0)),
        ("(5 - normal(mean=1, sd=1) * 2) / 4", normal(0.25, 0.5)),
        ("-exponential(rate=2) + 3", 2.0 * (-4.0f64).exp()),
        ("0.5 * poisson(mean=3)", 4.5 * (-3.0f64).exp()),
        ("constant(value=1)", 1.0),
        ("discrete(values=[0, 1, 1], probs=[0.5, 0.2, 0.3])", 0.5),
        (
            "hyperexponential(probs=[0.25, 0.75], rates=[1, 2])",
            0.25 * (-1.0f64).exp() + 1.5 * (-2.0f64).exp(),
        ),
        (
            "mixture(probs=[0.4, 0.6], laws=[uniform(min=2, max=3), 1 + normal(mean=0, sd=2)])",
            0.6 * normal(0.0, 2.0),
        ),
    ] {
        let [with, without] = [format!("log_pdf(1, {law})"), "0".to_owned()]
            .map(|own| posterior(&with_density(&own)).log_density(&[0.1; VARIABLES]));
        assert!((with - without - density.ln()).abs() < 1e-12, "{law}");
    }
}

/// The gradient has a mean of 0, and so may be a control variate, only where there is no jump.
#[test]
fn a_jump_or_a_wall_is_seen_unless_bounds_keep_it_out_of_reach() {
    use Continuity::{Everywhere, Nowhere, WithinWalls};
    for (density, wanted) in [
        ("log_pdf(s, gamma(shape=s, rate=1)) + log_pdf(p, beta(a=2, b=s))", Everywhere),
        ("sum(log_pdf(n, poisson(mean=exp(X @ b)))) + sum(if(y > 0, a, 2 * a))", Everywhere),
        ("-abs(a) + max(z) + if(s > 0, 0, -inf) + interp(a, [0, 1], [2, 3])", Everywhere),
        ("log_pdf(a, exponential(rate=1))", WithinWalls),
        ("log_pdf(s, uniform(min=0, max=5))", WithinWalls),
        ("sum(log_pdf(y + 2, uniform(min=0, max=9 * s)))", WithinWalls),
        ("if(a > 0 and top < 1, a, -inf)", WithinWalls),
        ("if(max(a, 0) > 0, 0, -inf)", WithinWalls),
        ("if(max(a, 0) == 0, 1, 0)", Nowhere),
        ("(a > 0)", Nowhere),
        ("sum(if(y > a, 1, 0))", Nowhere),
        ("floor(a) + a % 2", Nowhere),
    ] {
        assert_eq!(posterior(&with_density(density)).continuity(), wanted, "{density}");
    }
}
