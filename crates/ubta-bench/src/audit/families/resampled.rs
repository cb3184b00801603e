//! One server whose gaps are data in blocks, or whose patience is censored data. Times are whole numbers, so the wait's
//! distribution comes from Lindley's recursion, with the row of the data as part of the state.

use super::lattice::{Ticks, mean, offered_waits, ticks};
use super::station::Station;
use crate::audit::dice::Dice;
use crate::audit::model::{Known, Model};

/// Short and long gaps, in spells that begin and end with short ones.
fn spells(dice: &mut Dice) -> Vec<usize> {
    let mut gaps = Vec::new();
    for spell in 0..=2 * dice.whole(1, 2) {
        let (least, most) = if spell % 2 == 0 { (1, 4) } else { (5, 12) };
        gaps.extend((0..dice.whole(2, 12)).map(|_| dice.whole(least, most)));
    }
    gaps
}

/// The chance that patience is at least `time`, from a few rows that are in order and have no ties: the product of the
/// shares that outlast each exact time, and beyond the last row an exponential tail at the overall rate.
fn survival(rows: &[(usize, bool)], time: f64) -> f64 {
    let exact = rows.iter().enumerate().filter(|(_, row)| !row.1);
    let ended = exact.clone().filter(|(_, row)| (row.0 as f64) < time);
    let product: f64 = ended.map(|(at, _)| 1.0 - 1.0 / (rows.len() - at) as f64).product();
    let rate = exact.count() as f64 / rows.iter().map(|row| row.0 as f64).sum::<f64>();
    product * (-rate * (time - rows[rows.len() - 1].0 as f64).max(0.0)).exp()
}

pub fn draw(dice: &mut Dice) -> Model {
    let (values, gaps, services) = loop {
        let (values, services) = (spells(dice), ticks(dice, 3, 9));
        let gaps: Ticks = values.iter().map(|&own| (own, 1.0 / values.len() as f64)).collect();
        if (0.5..0.85).contains(&(mean(&services) / mean(&gaps)))
            && services.iter().any(|own| own.0 > 4)
        {
            break (values, gaps, services);
        }
    };
    let block = dice.one_of(&[1.0, 2.0, 5.0, 20.0, 100.0]);
    let rows = (block == 1.0 || dice.chance(0.3)).then(|| {
        let mut time = 0;
        let mut row = |at| {
            time += dice.whole(1, 3);
            (time, at > 0 && dice.chance(0.6))
        };
        Vec::from_iter((0..8).map(&mut row))
    });
    let keys = rows.as_ref().map(|rows| {
        let (times, marks): (Vec<_>, Vec<_>) =
            rows.iter().map(|own| (own.0, u8::from(own.1))).unzip();
        format!("patience = \"data(values={times:?}, censored={marks:?})\"\n")
    });
    let (times, shares): (Vec<_>, Vec<_>) = services.iter().copied().unzip();
    let station = Station {
        arrivals: format!("data(values={values:?}, block={block})"),
        service: format!("discrete(values={times:?}, probs={shares:?})"),
        keys: keys.unwrap_or_default(),
    };
    let stays = |wait: usize| rows.as_ref().map_or(1.0, |rows| survival(rows, wait as f64));
    let law = offered_waits((&gaps, 1.0 - 1.0 / block), &services, stays);
    let over_law = |value: &dyn Fn(usize) -> f64| -> f64 {
        law.iter().enumerate().map(|(offered, mass)| mass * value(offered)).sum()
    };
    let mut measures = vec![Known::chance("wait > 0", 1.0 - law[0])];
    measures.push(match rows {
        Some(_) => Known::chance("abandoned", over_law(&|offered| 1.0 - stays(offered))),
        None => Known::mean("wait", over_law(&|offered| offered as f64)),
    });
    // Without blocks, a warning of the spells is fair.
    Model {
        table: station.in_any_table(dice, Some("0")),
        measures,
        is_hard: block == 1.0,
        ..Model::default()
    }
}
