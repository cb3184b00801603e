//! GARCH(1, 1) with normal innovations, whose first two moments have closed forms.

use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model, Sweep};

/// E (αu² + β)^power, by the binomial theorem.
fn growth(alpha: f64, beta: f64, power: i32) -> f64 {
    let mut factor = 1.0;
    let term = |k: i32| {
        let own = factor * alpha.powi(k) * beta.powi(power - k);
        factor *= f64::from((power - k) * (2 * k + 1)) / f64::from(k + 1);
        own
    };
    (0..=power).map(term).sum()
}

pub fn draw(dice: &mut Dice) -> Model {
    let (alpha, omega) = (dice.between(0.02, 0.2), dice.scale(1e-7, 1.0));
    let beta = ((1.0 - alpha - dice.scale(0.01, 0.4)) * 1e3).floor() / 1e3;
    let measures = |omega: f64| {
        let mean = omega / (1.0 - alpha - beta);
        let square = omega * (omega + 2.0 * (alpha + beta) * mean) / (1.0 - growth(alpha, beta, 2));
        // An interval needs four moments of its measure to be sound.
        let mut all = vec![Known::mean("variance", mean).hard_if(growth(alpha, beta, 4) >= 1.0)];
        if growth(alpha, beta, 2) < 1.0 {
            let of_squares = [
                Known::mean("variance^2", square),
                Known::other("mean(variance^2) / mean(variance)^2", square / (mean * mean)),
            ];
            all.extend(of_squares.map(|own| own.hard_if(growth(alpha, beta, 8) >= 1.0)));
        }
        all
    };
    let start = short(omega * dice.scale(1.0, 1e4));
    let table =
        format!("[garch]\nomega = {omega:?}\nalpha = {alpha}\nbeta = {beta}\nstart = {start:?}\n");
    let lower = short(0.9 * omega);
    let sweep = Some(Sweep { key: "omega", values: [lower, omega], before: measures(lower) });
    Model { table, measures: measures(omega), sweep, ..Model::default() }
}
