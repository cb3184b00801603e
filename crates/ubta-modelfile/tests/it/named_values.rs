//! `let`, lists and matrices in a chain.

use ubta_core::Isa;

use crate::support::{model, trace};

/// What a chain with no noise measures in its first steps.
fn first(steps: usize, text: &str) -> Vec<f64> {
    trace(&model(&format!("[chain]\n{text}")).unwrap(), Isa::best(), 1, steps)
}

#[test]
fn named_values_come_in_any_order_and_measures_see_them() {
    let text = "start.x = 1\nlet = { c = 'a + b', a = '2 * x', b = 'a + 1' }\nnext.x = 'c'\n\
        [measure]\nx = 'x'\nb = 'b'";
    assert_eq!(first(3, text), [1.0, 5.0, 21.0, 3.0, 11.0, 43.0]);
}

#[test]
fn a_measure_sees_the_noise_of_the_step_that_leaves_its_state() {
    let text =
        "start.x = 0\nnoise.u = 'normal(mean=0, sd=1)'\nnext.x = 'u'\n[measure]\nx = 'x'\nu = 'u'";
    let values = first(4, text);
    assert_eq!(values[1..4], values[4..7]);
    assert!(values[4] != 0.0);
}

#[test]
fn lists_and_matrices_are_indexed_from_one() {
    let text = "parameters = { a = [10, 20, 30], m = [[1, 2, 3], [4, 5, 6], [7, 8, 9]] }\n\
        start.i = 1\nnext.i = 'i % 3 + 1'\n[measure]\n\
        list = 'a[i] + a[3]'\nmatrix = 'm[i, 4 - i] + m[2][i] / 10'\nrow = 'sum(m[i]) + max(a) * min(m[i])'";
    assert_eq!(first(3, text), [40.0, 50.0, 60.0, 3.4, 5.5, 7.6, 36.0, 135.0, 234.0]);
}

#[test]
fn pick_gives_each_column_its_share_and_never_one_with_none() {
    let at = |u: f64| {
        let text = format!(
            "parameters.p = [0, 0.25, 0, 0.75, 0]\nstart.u = {u:?}\nnext.u = 'u'\n[measure]\nm = 'pick(p, u)'"
        );
        first(1, &text)[0]
    };
    assert_eq!([0.0, 0.2499, 0.25, 0.9999, 1.0].map(at), [2.0, 2.0, 4.0, 4.0, 4.0]);
    assert!(at(1.5).is_nan());
}

#[test]
fn a_file_may_use_the_words_of_the_language_as_its_own_names() {
    for word in [
        "let", "period", "sin", "cos", "tanh", "round", "ceil", "clip", "pick", "given", "beta",
        "binomial",
    ] {
        let state = format!(
            "start.{word} = 1\nnext.{word} = '{word} + 1'\n[measure]\n{word} = '2 * {word}'"
        );
        assert_eq!(first(2, &state), [2.0, 4.0], "{word}");
        let parameter = format!(
            "parameters.{word} = 3\nstart.x = 1\nnoise.u = 'constant(value={word})'\nnext.x = 'x * {word} + u'"
        );
        assert_eq!(first(2, &parameter), [1.0, 6.0], "{word}");
    }
}
