//! What formulas compute.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use ubta_core::{Isa, math};
use ubta_modelfile::{ErrorKind, Statistic, limits};

use crate::support::{model, queue, refused, trace};

fn at_two(formula: &str) -> Result<f64, ubta_modelfile::Error> {
    let model = model(&format!("[chain]\nstart.x = 2\nnext.x = 'x'\n[measure]\nm = '{formula}'"))?;
    Ok(trace(&model, Isa::best(), 1, 1)[0])
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (formula, value) in [
        ("-x^2", -4.0),
        ("−2^2", -4.0),
        ("x^3^x", 512.0),
        ("x**-1", 0.5),
        ("x^-x * 8", 2.0),
        ("(-x)^3", -8.0),
        ("(-x)^(x + 1)", -8.0),
        ("10 - x - 3", 5.0),
        ("12 / x / 3", 2.0),
        ("1 + x * 3 % 4", 3.0),
        ("-x % 3", 1.0),
        ("x % -3", -1.0),
        ("x - -x + +x", 6.0),
        ("1 + 1 == x", 1.0),
        ("not x > 3 and x ≥ 2", 1.0),
        ("x > 1 or x > 5 and x > 6", 1.0),
        ("(x <> 2) + (x != 3)", 1.0),
        ("IF(x < 3, MAX(1, 7, x), 0)", 7.0),
        ("floor(-x / 3) + abs(-x) + sqrt(x * 8) + log(x - 1) + exp(x - 2)", 6.0),
        ("1_000 * .5e-2 * x", 10.0),
        ("ceil(x / 3) + ceil(-x / 3)", 1.0),
        ("round(x + 0.5) * 10 + round(-x - 0.5) + round(x / 5)", 27.0),
        ("clip(x, 3, 5) * 100 + clip(x, -1, 1) * 10 + clip(x, 0, 9)", 312.0),
        ("log10(x * 500) + log2(x * 4) + cbrt(-x * 32)", 2.0),
        ("mod(x / 2, 0.1)", 0.099_999_999_999_999_95),
        ("mod(-x, 3) + mod(7, x)", 2.0),
        ("bit_and(x * 3, 3) * 10 + bit_or(x, -7)", 15.0),
        ("sin(x)", 2f64.sin()),
        ("cos(x)", 2f64.cos()),
        ("tanh(x * 1e9) - tanh(-x * 1e9) + tanh(x - 2)", 2.0),
        ("abs(tanh(x / 4) - 0.46211715726000974) < 1e-15", 1.0),
    ] {
        assert_eq!(at_two(formula).unwrap(), value, "{formula}");
    }
}

#[test]
fn nan_is_never_lost_but_in_a_branch_not_taken() {
    let with_nan = |formula: &str| at_two(&formula.replace('?', "sqrt(-x)")).unwrap();
    for formula in [
        "? > 0",
        "0 <= ?",
        "? == ?",
        "? != 1",
        "min(?, 1)",
        "min(1, ?)",
        "max(?, x)",
        "max(x, ?)",
        "? and 0",
        "1 or ?",
        "not ?",
        "if(?, 1, 1)",
        "?^0",
        "1^?",
        "0 * ?",
        "? - ?",
        "x % ?",
        "clip(?, 0, 1)",
        "clip(x, ?, 1)",
        "tanh(?)",
        "round(?)",
    ] {
        assert!(with_nan(formula).is_nan(), "{formula}");
    }
    assert_eq!(with_nan("if(x > 0, 1, ?) + if(x < 0, ?, 2) + if(x, 4, 1/0)"), 7.0);
}

#[test]
fn numbers_spelled_as_in_a_spreadsheet_are_not_misread() {
    for formula in ["x * 5% - 1", "5% + x", "quantile(x, 95%)"] {
        refused(at_two(formula), &["not a percent sign", "0.05"]);
    }
    for formula in ["min(x, 1,000)", "max(-0,5, x)"] {
        refused(at_two(formula), &["one number or two"]);
    }
    assert_eq!(at_two("7%x + 7 % -4 + max(x-1,0,x) + min(3,4) + if(x,1,0)").unwrap(), 6.0);
}

#[test]
fn a_remainder_of_a_large_number_is_exact_or_nan() {
    let exact = (1u64 << 60) % 1_000_003;
    assert_eq!(at_two("x^60 % 1000003").unwrap(), exact as f64);
    assert!(at_two("x^60 % 7").unwrap().is_nan());
}

#[test]
fn size_is_limited_without_overflowing_the_stack() {
    assert_eq!(at_two(&format!("x{}", "+x".repeat(30_000))).unwrap(), 60_002.0);
    let deep = limits::FORMULA_NESTING;
    let nest =
        |depth| format!("{}x{}", "0 or 1 and 0 < 1 + 1 * abs(".repeat(depth), ")".repeat(depth));
    assert_eq!(at_two(&nest(deep)).unwrap(), 1.0);
    let long = "x+".repeat(limits::FORMULA_BYTES);
    let repeated =
        ["(", "-", "x^", "not ", "[", "abs(", "x["].map(|opening| opening.repeat(10_000));
    for formula in repeated.into_iter().chain([nest(deep + 1), long]) {
        assert_eq!(at_two(&formula).unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn measures_are_sorted_into_means_quantiles_and_functions_of_means() {
    let text = queue("constant(value=2)", "constant(value=1)", 1, "wait")
        + "\np = 'quantile(wait, 0.95)'\nq = 'mean(wait > 0) / mean(wait) + mean(0 < wait)'\nr = 'mean(wait)'\n\
           s = '1 - mean(wait + 4) / 2'";
    let model = model(&text).unwrap();
    let [m, p, q, r, s] = model.measures() else { panic!("there are five measures") };
    assert_eq!([m, p, q, r, s].map(|measure| measure.name()), ["m", "p", "q", "r", "s"]);
    assert!(matches!(m.statistic(), Statistic::Mean { output: 0 }));
    assert!(matches!(p.statistic(), Statistic::Quantile { output: 0, probability: 0.95 }));
    assert!(matches!(r.statistic(), Statistic::Mean { output: 0 }));
    assert!(matches!(s.statistic(), Statistic::Mean { output: 2 }));
    let Statistic::FunctionOfMeans(g) = q.statistic() else { panic!("a ratio is not a mean") };
    assert_eq!((g.outputs(), g.evaluate(&[1.0, 4.0])), (&[1, 0][..], 1.25));
    assert_eq!(trace(&model, Isa::best(), 1, 1), [0.0, 0.0, -1.0]);
    assert_eq!(model.process_of(&[2, 0]).outputs(), 2);

    refused(at_two("x / mean(x)"), &["inside a `mean(…)`"]);
    refused(at_two("mean(mean(x))"), &["`mean` cannot be used here"]);
    refused(at_two("quantile(x, 0.5) / 60"), &["whole of a measure"]);
    refused(at_two("quantile(x, 95)"), &["between 0 and 1", "95"]);
}

/// A formula as a tree, which prints itself and is evaluated the plain way.
#[derive(Clone, Debug)]
enum Tree {
    Number(f64),
    Variable(usize),
    Apply(&'static str, Vec<Tree>),
}

const VARIABLES: [&str; 4] = ["a", "b", "u", "v"];

impl Tree {
    fn text(&self) -> String {
        match self {
            Self::Number(x) => format!("({x:?})"),
            Self::Variable(i) => VARIABLES[*i].to_owned(),
            Self::Apply(op, parts) => {
                let parts: Vec<_> = parts.iter().map(Self::text).collect();
                match (*op, &parts[..]) {
                    ("-" | "not", [a]) => format!("({op} {a})"),
                    (_, [a, b]) if !op.starts_with('m') => format!("({a} {op} {b})"),
                    _ => format!("{op}({})", parts.join(", ")),
                }
            }
        }
    }

    fn value(&self, variables: &[f64]) -> f64 {
        let (op, parts) = match self {
            Self::Number(x) => return *x,
            Self::Variable(i) => return variables[*i],
            Self::Apply(op, parts) => {
                (*op, Vec::from_iter(parts.iter().map(|part| part.value(variables))))
            }
        };
        match (op, &parts[..]) {
            ("if", &[c, a, b]) if !c.is_nan() => [b, a][usize::from(c != 0.0)],
            _ if parts.iter().any(|x| x.is_nan()) => f64::NAN,
            ("-", &[a]) => -a,
            ("not", &[a]) => f64::from(a == 0.0),
            ("abs", &[a]) => a.abs(),
            ("sqrt", &[a]) => a.sqrt(),
            ("exp", &[a]) => math::exp(a),
            ("log", &[a]) => math::ln(a),
            ("floor", &[a]) => a.floor(),
            ("+", &[a, b]) => a + b,
            ("-", &[a, b]) => a - b,
            ("*", &[a, b]) => a * b,
            ("/", &[a, b]) => a / b,
            ("min", &[a, b]) => [b, a][usize::from(a < b)],
            ("max", &[a, b]) => [b, a][usize::from(a > b)],
            ("<", &[a, b]) => f64::from(a < b),
            ("<=", &[a, b]) => f64::from(a <= b),
            (">", &[a, b]) => f64::from(a > b),
            (">=", &[a, b]) => f64::from(a >= b),
            ("==", &[a, b]) => f64::from(a == b),
            ("!=", &[a, b]) => f64::from(a != b),
            ("and", &[a, b]) => f64::from(a != 0.0 && b != 0.0),
            ("or", &[a, b]) => f64::from(a != 0.0 || b != 0.0),
            _ => panic!("{op} is not generated"),
        }
    }
}

fn tree(variables: usize) -> impl Strategy<Value = Tree> {
    use prop::{collection::vec, sample::select};
    let number = select(&[0.0, 1.0, -1.0, 0.5, 2.0, -3.25][..]).prop_map(Tree::Number);
    let leaf = prop_oneof![1 => number, 3 => (0..variables).prop_map(Tree::Variable)];
    leaf.prop_recursive(5, 40, 3, |inner| {
        let apply = |ops: &'static [&'static str], arity| {
            (select(ops), vec(inner.clone(), arity)).prop_map(|(op, parts)| Tree::Apply(op, parts))
        };
        prop_oneof![
            2 => apply(&["-", "not", "abs", "sqrt", "exp", "log", "floor"], 1),
            5 => apply(&["+", "+", "-", "*", "*", "/", "min", "max"], 2),
            2 => apply(&["<", "<=", ">", ">=", "==", "!=", "and", "or"], 2),
            1 => apply(&["if"], 3),
        ]
    })
}

fn same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    /// The states `last_u` and `last_v` show the noise, so that each step can be redone by hand.
    #[test]
    fn compiled_formulas_agree_with_a_plain_evaluator(a in tree(4), b in tree(4), m in tree(2), width in 1..70usize) {
        let text = format!(
            "[chain]\nstart = {{ a = 0.5, b = -2, last_u = 0, last_v = 0 }}\n\
             noise = {{ u = 'normal(mean=0, sd=2)', v = 'poisson(mean=1)' }}\n\
             next = {{ a = '{}', b = '{}', last_u = 'u', last_v = 'v' }}\n\
             [measure]\na = 'a'\nb = 'b'\nu = 'last_u'\nv = 'last_v'\nm = '{}'",
            a.text(), b.text(), m.text()
        );
        let Ok(model) = model(&text) else {
            // Only a formula that is a constant NaN or infinity may be refused.
            prop_assert!([&a, &b, &m].iter().any(|tree| !tree.value(&[0.3, 0.7, 1.1, 2.0]).is_finite()));
            return Ok(());
        };
        let steps = 4;
        for isa in Isa::available() {
            let values = trace(&model, isa, width, steps);
            for (lane, t) in (0..width).flat_map(|lane| (1..steps).map(move |t| (lane, t))) {
                let at = |j: usize, t| values[(model.measures()[j].outputs()[0] * steps + t) * width + lane];
                let old = [at(0, t - 1), at(1, t - 1), at(2, t), at(3, t)];
                prop_assert!(same(at(0, t), a.value(&old)) && same(at(1, t), b.value(&old)), "{text}");
                prop_assert!(same(at(4, t - 1), m.value(&old)), "{text}");
            }
        }
    }

    #[test]
    fn powers_and_remainders_agree_with_the_library(x in -50.0..50.0f64, y in -18..18i32, half in any::<bool>()) {
        let y = f64::from(y) + if half { 0.5 } else { 0.0 };
        let text = format!(
            "[chain]\nstart = {{ x = {x:?}, y = {y:?} }}\nnext = {{ x = 'x', y = 'y' }}\n\
             [measure]\na = 'x^y'\nb = 'x^{y}'\nc = 'x % y'\nd = '1.5^y'"
        );
        let found = trace(&model(&text).unwrap(), Isa::best(), 1, 1);
        let remainder = x.rem_euclid(y) + y.min(0.0);
        for (found, exact) in found.into_iter().zip([x.powf(y), x.powf(y), remainder, 1.5f64.powf(y)]) {
            prop_assert!(same(found, exact) || (found - exact).abs() <= 1e-13 * exact.abs(), "{found} against {exact}");
        }
    }
}

#[test]
fn a_wrapped_index_counts_from_the_end_and_is_no_part_of_a_models_identity() {
    let with = |formula: &str| {
        model(&format!("[chain]\nparameters.r = [10, 20, 30]\nstart.x = 2\nnext.x = 'x'\n[measure]\nm = '{formula}'")).unwrap()
    };
    let value = |formula| trace(&with(formula), Isa::best(), 1, 1)[0];
    assert_eq!(
        ["r[wrap(x)]", "r[wrap(x - 2)]", "r[wrap(-x)]", "r[wrap(-1)]"].map(value),
        [20.0, 30.0, 10.0, 20.0]
    );
    assert!(value("r[wrap(-x - 1)]").is_nan() && value("r[x - 2]").is_nan());
    assert_eq!(with("r[wrap((r[wrap(x)]) / 10)]").identity(), with("r[(r[x]) / 10]").identity());
    refused(at_two("wrap(x)"), &["the whole of an index"]);
}
