//! Linear recursions on vectors, in the long run or at a horizon. Each is normal, with the covariance of Lyapunov's equation.

use nalgebra::{DMatrix, DVector};

use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model, Sweep, normal_tail, of_normal, tails_of_normal};

/// A matrix whose powers fall like `keep`, and the formula that multiplies x by it.
fn step(dice: &mut Dice, size: usize, keep: f64) -> (DMatrix<f64>, String) {
    let unit = DMatrix::identity(size, size);
    match dice.whole(0, 3) {
        0 => {
            let each = Vec::from_iter((0..size).map(|_| short(keep * dice.between(0.3, 1.0))));
            (DMatrix::from_diagonal(&each.clone().into()), format!("{each:?} * x"))
        }
        1 => {
            let next =
                DMatrix::from_fn(size, size, |row, column| f64::from(row == (column + 1) % size));
            ((unit + next) * (keep / 2.0), format!("{:?} * (x + roll(x, 1))", keep / 2.0))
        }
        _ => {
            let any = DMatrix::from_fn(size, size, |_, _| dice.between(-1.0, 1.0));
            let matrix = unit * dice.between(0.0, 2.0) + &any / any.singular_values().max();
            (&matrix * (keep / matrix.singular_values().max()), "A @ x".to_owned())
        }
    }
}

pub fn draw(dice: &mut Dice) -> Model {
    let (size, keep) = (dice.scale(2.0, 40.0) as usize, 1.0 - dice.scale(5e-3, 0.7));
    let ((matrix, formula), sd) = (step(dice, size, keep), dice.scale(1e-2, 1e2));
    let (push, start) = (short(sd * dice.scale(0.5, 20.0)), short(sd * dice.one_of(&[0.0, 30.0])));
    let horizon = dice.chance(0.35).then(|| dice.scale(1.0, 60.0) as usize);
    let rows = Vec::from_iter(matrix.row_iter().map(|row| Vec::from_iter(row.iter().copied())));
    let weights = DVector::from_fn(size, |_, _| dice.between(0.1, 1.0));
    let table = format!(
        "[chain]\nparameters = {{ push = {push:?}, w = {:?}, A = {rows:?} }}\nstart.x = \"{start:?} + zeros({size})\"\n\
         noise.e = \"normal(mean=0, sd=1, size={size})\"\nnext.x = \"{formula} + push + {sd:?} * e\"\n{}",
        weights.as_slice(),
        horizon.map_or(String::new(), |steps| format!("horizon = {steps}\n"))
    );

    // The sums of the matrix's powers, and of their squares, over the steps that count.
    let (mut power, mut sum) = (DMatrix::identity(size, size), DMatrix::zeros(size, size));
    let mut covariance = sum.clone();
    for _ in 0..horizon.unwrap_or((40.0 / (1.0 - keep)) as usize) {
        (sum, covariance) = (sum + &power, covariance + &power * power.transpose() * (sd * sd));
        power *= &matrix;
    }
    let (entry, order) = (dice.whole(1, size), dice.order());
    let normal = |push: f64| {
        let means = (&sum * push + &power * start).column_sum();
        let of_entry = (means[entry - 1], covariance[(entry - 1, entry - 1)].sqrt());
        (
            means.norm_squared(),
            of_entry,
            (weights.dot(&means), weights.dot(&(&covariance * &weights)).sqrt()),
        )
    };
    let measures = |push: f64| {
        let (squares, of_entry, weighted) = normal(push);
        let mut all = vec![Known::mean("sum(x^2)", squares + covariance.trace())];
        all.extend(of_normal(&format!("x[{entry}]"), of_entry, order).into_iter().take(2));
        all.push(Known::other("sum(mean(x^2) - mean(x)^2)", covariance.trace()).hard_if(size > 8));
        all.extend(tails_of_normal("(w @ x)", weighted, order).into_iter().take(1));
        all
    };
    let mut model = Model { table, measures: measures(push), ..Model::default() };
    if dice.chance(0.5) {
        let lower = short(0.8 * push);
        model.sweep = Some(Sweep { key: "push", values: [lower, push], before: measures(lower) });
    } else {
        model.measures.extend(tails_of_normal("(w @ x)", normal(push).2, order));
        model.measures.push(normal_tail("w @ x", normal(push).2, 1.0 - order));
    }
    let chance = dice.rarity();
    let each = normal_tail("e", (0.0, 1.0), chance / size as f64).formula;
    // Each step of a path to a horizon counts against the budget.
    model.rare = Some(Known::mean(format!("sum({each})"), chance))
        .filter(|_| horizon < Some(4) || chance > 1e-4);
    model
}
