//! Chains on a few states, whose stationary distribution solves a linear system.

use nalgebra::{DMatrix, DVector};

use crate::audit::dice::Dice;
use crate::audit::model::{Known, Model};

fn stationary(matrix: &DMatrix<f64>) -> DVector<f64> {
    let count = matrix.nrows();
    let balance = (DMatrix::identity(count, count) - matrix.transpose()).add_scalar(1.0);
    balance.lu().solve(&DVector::repeat(count, 1.0)).expect("the states form one class")
}

/// A ring of states with random shortcuts, some of which are sticky. Returns the table's lines too.
fn matrix(dice: &mut Dice) -> (DMatrix<f64>, String) {
    let count = dice.whole(2, 10);
    let slowest = dice.scale(1e-4, 0.5);
    let mut matrix = DMatrix::zeros(count, count);
    for from in 0..count {
        let leaving =
            if dice.chance(0.3) { dice.scale(slowest, 0.9) } else { dice.between(0.3, 0.9) };
        let targets = [(from + 1) % count, dice.whole(0, count - 1), dice.whole(0, count - 1)];
        for (to, share) in targets.into_iter().zip(dice.shares(3)) {
            matrix[(from, to)] += leaving * share;
        }
        matrix[(from, from)] += 1.0 - leaving;
    }
    let rows = Vec::from_iter(matrix.row_iter().map(|row| Vec::from_iter(row.iter().copied())));
    let lines = format!("next.x = \"pick(P[x], u)\"\nparameters.P = {rows:?}\n");
    (matrix, lines)
}

/// A stock that falls by one at random, and is filled when it is down to 1.
fn stock(dice: &mut Dice) -> (DMatrix<f64>, String) {
    let (full, sale, delivery) = (dice.whole(3, 30), dice.between(0.1, 0.9), dice.scale(0.01, 0.9));
    let mut matrix = DMatrix::zeros(full, full);
    for from in 0..full {
        let (to, chance) = if from == 0 { (full - 1, delivery) } else { (from - 1, sale) };
        (matrix[(from, to)], matrix[(from, from)]) = (chance, 1.0 - chance);
    }
    (matrix, format!("next.x = \"if(x == 1, if(u < {delivery}, {full}, 1), x - (u < {sale}))\"\n"))
}

pub fn draw(dice: &mut Dice) -> Model {
    let (matrix, lines) = if dice.chance(0.7) { matrix(dice) } else { stock(dice) };
    let (law, count) = (stationary(&matrix), matrix.nrows());
    let size = dice.scale(1e-3, 1e3);
    let rewards = Vec::from_iter((0..count).map(|_| dice.scale(size, 30.0 * size)));
    let table = format!(
        "[chain]\nstart.x = {}\nnoise = {{ u = \"uniform(min=0, max=1)\", v = \"uniform(min=0, max=1)\" }}\n\
         {lines}parameters.reward = {rewards:?}\n",
        dice.whole(1, count)
    );
    let mean = |value: &dyn Fn(usize) -> f64| -> f64 {
        (0..count).map(|state| law[state] * value(state)).sum()
    };
    let (state, chance) = (dice.whole(1, count), dice.rarity());
    let (reward, place) = (mean(&|state| rewards[state]), mean(&|state| state as f64 + 1.0));
    let measures = vec![
        Known::mean("reward[x]", reward),
        Known::mean("x", place),
        Known::chance(format!("x == {state}"), law[state - 1]),
        Known::other("mean(reward[x]) / mean(x)", reward / place),
    ];
    let rare = Some(Known::mean(format!("v < {chance}"), chance));
    // A state that is entered this seldom is a slow regime.
    let is_hard = (0..count).any(|state| law[state] * (1.0 - matrix[(state, state)]) < 1e-4);
    Model { table, measures, rare, sweep: None, is_hard }
}
