//! `ubta bias`.

use crate::support::{Folder, assert_near, assert_says, chain, mm1, number};

/// From 110, E x = 10 + 100 × 0.9^t.
fn folder(measures: &str) -> Folder {
    Folder::of(&chain(110.0, "1 + 0.9 * x + u", measures))
}

#[test]
fn the_bias_and_the_warm_up_are_those_of_the_closed_form() {
    let json = folder("x = 'x'").ubta("bias model.toml --steps 2e7 --json").gives(&[10.0]).json();
    let measure = &json["measures"][0];
    let exact = |from: f64, to: f64| 1000.0 * (0.9f64.powf(from) - 0.9f64.powf(to)) / (to - from);
    for row in &measure["bias"].as_array().unwrap()[..4] {
        let length = number(&row["length"]);
        assert_near(row, exact(0.0, length));
        assert_near(&row["after_a_tenth"], exact((length / 10.0).floor(), length));
    }
    // 100 × 0.9^t falls below 1% of the mean at t = 66.
    assert!((66.0..100.0).contains(&number(&measure["warm_up"])), "{measure}");
}

#[test]
fn the_bias_is_that_of_a_plain_average_also_where_the_mean_has_controls() {
    // From empty, the waits of an M/M/1 queue fall short by ρ/(1 − ρ)³ in all.
    let json = Folder::of(&mm1(0.8)).ubta("bias model.toml --steps 4e7 --json").json();
    let row = json["measures"][0]["bias"].as_array().unwrap().last().unwrap();
    assert_near(row, -100.0 / number(&row["length"]));
}

#[test]
fn text_advises_a_warm_up_and_says_what_it_left_out() {
    let ran = folder("x = 'x'\nmedian = 'quantile(x, 0.5)'").ubta("bias model.toml --steps 2e6");
    assert_says(
        ran.text(),
        &["x: The long-run mean is ", "A warm-up of ", "run length", "median is left out"],
    );
    folder("median = 'quantile(x, 0.5)'").ubta("bias model.toml --json").fails(
        2,
        "usage",
        &["plain means"],
    );
}
