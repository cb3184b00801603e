//! The Gaussian chain, with correlations that are all equal or fall with distance.

use std::f64::consts::TAU;

use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model, normal_tail, of_normal};

pub fn draw(dice: &mut Dice) -> Model {
    let (count, correlation, falls) = (dice.whole(2, 8), dice.between(0.1, 0.9), dice.chance(0.5));
    let size = dice.scale(1e-2, 1e2);
    let sds = Vec::from_iter((0..count).map(|_| short(size * dice.scale(0.5, 2.0))));
    let entry = |row: usize, column: usize| {
        let apart = if falls { row.abs_diff(column) as i32 } else { (row != column).into() };
        sds[row] * sds[column] * correlation.powi(apart)
    };
    let rows = Vec::from_iter(
        (0..count).map(|row| Vec::from_iter((0..count).map(|column| entry(row, column)))),
    );
    let (order, centre) = (dice.order(), short(sds[0] * dice.scale(0.5, 20.0)));
    let mut measures = of_normal(&format!("({centre} + x[1])"), (centre, sds[0]), order);
    measures.extend([
        normal_tail("x[2]", (0.0, sds[1]), 1.0 - order),
        Known::mean("x[1] * x[2]", entry(0, 1)),
        Known::mean(
            "max(x[1], x[2])",
            ((entry(0, 0) + entry(1, 1) - 2.0 * entry(0, 1)) / TAU).sqrt(),
        ),
    ]);
    let rare = Some(normal_tail(&format!("x[{count}]"), (0.0, sds[count - 1]), dice.rarity()));
    Model {
        table: format!("[gaussian]\ncovariance = {rows:?}\n"),
        measures,
        rare,
        ..Model::default()
    }
}
