//! Formulas of vectors: what they come to, and what is refused.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use ubta_core::Isa;
use ubta_modelfile::{ErrorKind, ModelFile, Statistic};

use crate::support::{model, refused, trace};

const PARAMETERS: &str = "parameters = { w = [2, -1, 0.5], grid = [0, 1, 4], policy = [0, 0.8, 2.5], \
    A = [[1, 2, 0], [0, -1, 0.5], [3, 0, 1]], B = [[1, 2, 3], [4, 5, 6]] }";

/// x = [0.5, -2, 3] and k = 2, as a whole vector and as numbers that are joined.
const FORMS: [&str; 2] = [
    "start = { x = [0.5, -2, 3], k = 2 }\nnext = { x = 'x', k = 'k' }",
    "start = { a = 0.5, b = -2, c = 3, k = 2 }\nnext = { a = 'a', b = 'b', c = 'c', k = 'k' }",
];

fn chain(form: usize, formula: &str) -> String {
    let formula = if form == 0 { formula.to_owned() } else { with_entries(formula) };
    format!("[chain]\n{PARAMETERS}\n{}\n[measure]\nm = '{formula}'", FORMS[form])
}

/// The same formula with `[a, b, c]` for each `x`.
fn with_entries(formula: &str) -> String {
    let words = formula.split_inclusive(|own: char| !own.is_alphanumeric() && own != '_');
    let spelled = |word: &str| match word.strip_prefix('x') {
        Some(rest) if !rest.starts_with(char::is_alphanumeric) => format!("[a, b, c]{rest}"),
        _ => word.to_owned(),
    };
    words.map(spelled).collect()
}

/// Each row's value at the start.
fn rows(text: &str) -> Vec<f64> {
    let model = model(text).unwrap_or_else(|error| panic!("{error} in {text}"));
    let values = trace(&model, Isa::best(), 1, 1);
    let row = |own: &ubta_modelfile::Measure| match own.statistic() {
        Statistic::FunctionOfMeans(function) => {
            function.evaluate(&Vec::from_iter(function.outputs().iter().map(|&own| values[own])))
        }
        _ => values[own.outputs()[0]],
    };
    model.measures().iter().map(row).collect()
}

#[track_caller]
fn assert_close(found: &[f64], exact: &[f64], formula: &str) {
    let is_close = |(a, b): (&f64, &f64)| {
        a == b || (a - b).abs() <= 1e-12 * b.abs().max(1e-3) || a.is_nan() && b.is_nan()
    };
    let is_same = found.len() == exact.len() && found.iter().zip(exact).all(is_close);
    assert!(is_same, "{formula}: {found:?}, not {exact:?}");
}

#[test]
fn each_form_has_its_value_as_a_whole_vector_and_entry_by_entry() {
    let cases: [(&str, &[f64]); 31] = [
        ("x^2 - k * w", &[-3.75, 6.0, 8.0]),
        ("if(x > 0, sqrt(x * x), k)", &[0.5, 2.0, 3.0]),
        ("clip(x, w - 2, 1)", &[0.5, -2.0, 1.0]),
        ("A @ x", &[-3.5, 3.5, 4.5]),
        ("x @ A", &[9.5, 3.0, 2.0]),
        ("transpose(A) @ x", &[9.5, 3.0, 2.0]),
        ("B @ x + 1", &[6.5, 11.0]),
        ("2 * B @ A @ x", &[34.0, 61.0]),
        ("(A - 1) @ x", &[-5.0, 2.0, 3.0]),
        ("x @ A @ x", &[4.75]),
        ("-w @ x * 2", &[-9.0]),
        ("[[1, 0, 1], [0, 2, 0]] @ x", &[3.5, -4.0]),
        ("x[k] + x[3]", &[1.0]),
        ("(A @ x)[k + 1]", &[4.5]),
        ("x[wrap(k - 3)]", &[-2.0]),
        ("x[2:3]", &[-2.0, 3.0]),
        ("x[2:3][1]", &[-2.0]),
        ("x[[3, 1, 1, k]]", &[3.0, 0.5, 0.5, -2.0]),
        ("x[[3, 2, 1, 3, 2, 1, 3, 2, 1, 3]][9:10]", &[0.5, 3.0]),
        ("w[1 + (x > 0)]", &[-1.0, 2.0, -1.0]),
        ("B[k] * x", &[2.0, -10.0, 18.0]),
        ("A[1:3, k]", &[2.0, -1.0, 0.0]),
        ("roll(x, 1) + roll(w, -4)", &[2.0, 1.0, 0.0]),
        ("concat(k, x[1:2], zeros(2))", &[2.0, 0.5, -2.0, 0.0, 0.0]),
        ("[sum(x), min(x), max(abs(x) * w)]", &[1.5, -2.0, 1.5]),
        ("x / sum(x)", &[1.0 / 3.0, -4.0 / 3.0, 2.0]),
        ("interp(x, grid, policy)", &[0.4, 0.0, 0.8 + 1.7 * 2.0 / 3.0]),
        ("interp(x + 2, grid, B[k])", &[5.5, 4.0, 6.0]),
        ("log_sum_exp(1000 * x) + log_sum_exp(x[1], x[1])", &[3000.5 + std::f64::consts::LN_2]),
        ("mean(x^2) / mean(x + k)", &[0.1, f64::INFINITY, 1.8]),
        ("w @ mean(x)^2", &[1.0]),
    ];
    for (formula, exact) in cases {
        [0, 1]
            .into_iter()
            .for_each(|form| assert_close(&rows(&chain(form, formula)), exact, formula));
    }
}

#[test]
fn the_new_functions_have_their_values() {
    // From SciPy.
    let cases = [
        ("atan(k)", 1.1071487177940904),
        ("log1p(k * 1e-12) * 1e12", 1.999999999998),
        ("log1p(k)", 1.0986122886681096),
        ("logistic(k) + logistic(-1000 * k) + logistic(1000 * k)", 1.8807970779778823),
        ("normal_cdf(-k)", 0.022750131948179195),
        ("log_pdf(k, normal(mean=1, sd=3))", -2.073106377428338),
        ("log_pdf(k, normal(mean=1, sd=3, min=0))", -1.611957286507225),
        ("log_pdf(k, normal(mean=1, sd=3, max=4))", -1.9003525984048881),
        ("log_pdf(k, normal(mean=-9, sd=1, min=1, max=3))", -8.187653382459061),
        ("log_pdf(k, uniform(min=1, max=5))", -1.3862943611198906),
        ("log_pdf(k, triangular(min=0, mode=1, max=5))", -1.2039728043259361),
        ("log_pdf(k, exponential(mean=4))", -1.8862943611198906),
        ("log_pdf(k, gamma(shape=3, scale=2))", -2.386294361119891),
        ("log_pdf(k, gamma(mean=6, sd=3))", -2.66751169331421),
        ("log_pdf(k, erlang(shape=3, mean=6))", -2.386294361119891),
        ("log_pdf(k, lognormal(mean=4, sd=k))", -1.6199909751163741),
        ("log_pdf(k, weibull(shape=1.5, scale=3))", -1.440210788565845),
        ("log_pdf(k, pareto(shape=3, scale=1.5))", -0.45758110924717815),
        ("log_pdf(k, t(df=5))", -2.731979583761081),
        ("log_pdf(k / 10, beta(mean=0.4, sd=0.2))", 0.42918163472548043),
        ("log_pdf(k, poisson(mean=3))", -1.4959226032237258),
        ("log_pdf(k - 2, bernoulli(p=0.3))", -0.35667494393873245),
        ("log_pdf(k, binomial(n=7, p=0.3))", -1.146797890622111),
        ("log_pdf(k, negative_binomial(mean=3, sd=2))", -1.5550648845354895),
        ("log_pdf(k, geometric(mean=3))", -1.9616585060234524),
    ];
    for (formula, exact) in cases {
        assert_close(&rows(&chain(0, formula)), &[exact], formula);
    }
    for law in ["exponential(rate=1)", "gamma(mean=1, sd=2)", "poisson(mean=2)", "beta(a=2, b=2)"] {
        assert_eq!(rows(&chain(0, &format!("exp(log_pdf(-k, {law}))"))), [0.0], "{law}");
    }
}

fn vector() -> impl Strategy<Value = String> {
    let leaf = select(&["x", "w", "(x + k)", "A[k]", "[k, 1, x[1]]"][..]).prop_map(str::to_owned);
    leaf.prop_recursive(4, 12, 2, |inner| {
        let forms = "(? + ?)|(? * ?)|max(?, ?)|if(? > 0.3, ?, k)|A @ (?)|(?) @ A|roll(?, 2)|(?)[[3, 1, k]]|tanh(?)|\
            ((?) @ (?) + x)|concat((?)[2:3], sum(?))|(?)[1 + (? > 0.3)]|interp(?, grid, B[1 + (? > 0.3)])|(min(?) - ?)";
        (select(Vec::from_iter(forms.split('|'))), inner.clone(), inner)
            .prop_map(|(form, a, b)| format!("({})", form.replacen('?', &a, 1).replacen('?', &b, 1)))
    })
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_whole_vector_gives_what_its_entries_do_in_a_measure_and_in_a_step(formula in vector()) {
        let by_entry = rows(&chain(1, &formula));
        assert_close(&rows(&chain(0, &formula)), &by_entry, &formula);
        let text = format!(
            "[chain]\n{PARAMETERS}\nstart = {{ y = [0, 0, 0], k = 2 }}\nnoise.x = 'constant(value=[0.5, -2, 3])'\n\
             next = {{ y = '{formula}', k = 'k' }}\n[measure]\nm = 'y'"
        );
        let steps = trace(&model(&text).unwrap(), Isa::best(), 2, 3);
        assert_close(&Vec::from_iter(steps.chunks(6).map(|own| own[5])), &by_entry, &formula);
    }

    #[test]
    fn no_text_makes_a_panic(pieces in prop::collection::vec(select(Vec::from_iter(
        "x|x|w|A|B|k|@|@|[|]|[|]|(|)|)|,|,|:|+|*|0|1|2|4|1e30|-|roll(|concat(|zeros(|interp(|sum(|mean(|quantile(|\
         transpose(|log_pdf(|normal(|log_sum_exp(|pick(|grid|x[|A[|[]|[1]|given=|expected_shortfall(|0.5".split('|')
    )), 1..9)) {
        for form in 0..2 {
            for len in 1..=pieces.len() {
                let formula = pieces[..len].concat();
                let closed = formula.chars().fold(String::new(), |open, own| match own {
                    '(' => format!("){open}"),
                    '[' => format!("]{open}"),
                    ')' | ']' => open.chars().skip(1).collect(),
                    _ => open,
                });
                match model(&chain(form, &(formula + &closed))) {
                    Ok(model) => prop_assert!(!trace(&model, Isa::best(), 3, 2).is_empty()),
                    Err(error) => prop_assert!(error.place().is_some(), "{error}"),
                }
            }
        }
    }
}

/// An autoregression of so many variables, with a dense matrix.
fn autoregression(size: usize, formula: &str) -> String {
    let row =
        |i| Vec::from_iter((0..size).map(|j| ((i * 7 + j * 3) % 11) as f64 / (11 * size) as f64));
    format!(
        "[chain]\nparameters.A = {:?}\nstart.x = 'zeros({size})'\nnoise.e = 'normal(mean=0, sd=1, size={size})'\n\
         next.x = '{formula}'\n",
        Vec::from_iter((0..size).map(row))
    )
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let formula =
        "A @ atan(x) + log1p(e^2) * logistic(x) - normal_cdf(roll(e, 1)) + log_sum_exp(x) / 9";
    let model = model(&autoregression(13, formula)).unwrap();
    let bits = |isa| Vec::from_iter(trace(&model, isa, 27, 5).into_iter().map(f64::to_bits));
    Isa::available().into_iter().for_each(|isa| assert_eq!(bits(isa), bits(Isa::best()), "{isa}"));
}

#[test]
fn the_limit_on_operations_counts_a_vector_once() {
    assert_eq!(model(&autoregression(300, "A @ x + e")).unwrap().measures().len(), 300);
    let long = (0..60).fold("x".to_owned(), |own, term| format!("{own} + sin(x + {term}) / 100"));
    let text = format!(
        "[chain]\nstart.x = 'zeros(10000)'\nnext.x = '{long}'\n[measure]\nm = 'sum({long})'"
    );
    assert_eq!(model(&text).unwrap().measures().len(), 1);
}

#[test]
fn a_fault_names_both_shapes_and_its_place() {
    for (formula, place, parts) in [
        ("x + B[1:2, 1]", "B[1:2, 1]", &["a vector of 3 numbers", "a vector of 2 numbers"][..]),
        ("x @ B", "x @ B", &["a vector of 3 numbers by a 2×3 matrix"]),
        ("A * x", "x", &["a 3×3 matrix", "Write `@`"]),
        ("k * A @ x", "k * A", &["s * (A @ x)"]),
        ("C @ x", "C", &["unknown name `C`"]),
        ("A", "A", &["`A` is a 3×3 matrix"]),
        ("x[2:4]", "2:4", &["there is no entry 4", "from 1 to 3"]),
        ("x[2:]", "]", &["both its ends"]),
        ("[k, x]", "x", &["concat"]),
        ("interp(k, w, policy)", "w", &["the grid `w` is not increasing", "point 2 is -1"]),
        ("interp(k, grid, [1, 2])", "[1, 2]", &["3 points", "2 values"]),
        ("log_pdf(k, normal(mean=0))", "normal(mean=0)", &["`normal(mean=…, sd=…)`"]),
        ("zeros(10001)", "10001", &["1 to 10000"]),
        ("quantile(x, [0.1, 0.9])", "[0.1, 0.9]", &["do not match"]),
    ] {
        let error = refused(model(&chain(0, formula)), parts);
        assert_eq!(error.place().map(|own| &own.text()[own.span()]), Some(place), "{formula}");
    }
    let with = |lines: &str| model(&format!("[chain]\nstart.x = [0, 0]\n{lines}"));
    refused(with("next.x = 'sum(x)'"), &["one number, but a vector of 2 numbers is needed"]);
    refused(
        with("next.x = 'x'\nnoise.e = 'normal(mean=0, sd=[1, 2], size=3)'"),
        &["2 numbers", "`size` is 3"],
    );
    let error = refused(with("next.x = 'x'\nstart.y = 'zeros(9999)'"), &["10001 numbers", "10000"]);
    assert_eq!(error.kind(), ErrorKind::Limit);
    refused(with("next.x = 'x'\n[measure]\nm = 'x'\n'm[2]' = '1'"), &["`m[2]` names two measures"]);
    let queue = "[queue]\narrivals = 'constant(value=2)'\nservice = 'constant(value=1, size=2)'";
    refused(model(queue), &["only the noise of a [chain] has a `size`"]);
}

#[test]
fn a_file_may_still_use_the_new_words_as_its_own_names() {
    let text = "[chain]\nparameters = { horizon = 3, size = 2, zeros = [1, 2], transpose = 1 }\n\
        start = { interp = 1, return = 2, roll = 0 }\nlet = { logistic = 'interp + zeros[size]', given = 'return * horizon' }\n\
        next = { interp = 'interp', return = 'return', roll = 'roll' }\n\
        [measure]\nexpected_shortfall = 'logistic + given * transpose + roll'";
    assert_eq!(rows(text), [9.0]);
    let mut file = ModelFile::parse(text, "model.toml", "").unwrap();
    file.set("horizon", "10").unwrap();
    assert_eq!(trace(&file.model().unwrap(), Isa::best(), 1, 1), [23.0]);
}
