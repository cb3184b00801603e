//! Jackson's networks, whose stations behave as separate queues, and Cobham's formula for priorities.

use nalgebra::{DMatrix, DVector};

use super::birth_death::Markovian;
use super::general_service::Law;
use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model};

/// A line with random loops back. Its last station may be a side station, which few visit and is as busy as the rest.
pub fn jackson(dice: &mut Dice) -> Model {
    let (count, rate) = (dice.whole(2, 5), dice.scale(1e-2, 1e2));
    let side = dice.chance(0.3).then(|| dice.scale(2e-3, 0.1));
    let mut routes = DMatrix::zeros(count, count);
    for from in 0..count {
        if dice.chance(0.3) {
            routes[(from, dice.whole(0, from))] = dice.between(0.02, 0.3);
        }
        if from + 1 < count {
            let onward = dice.between(0.4, 0.7);
            routes[(from, from + 1)] = side.filter(|_| from + 2 == count).unwrap_or(onward);
        }
    }
    let entering = DVector::from_fn(count, |station, _| f64::from(station == 0));
    let balance = DMatrix::identity(count, count) - routes.transpose();
    let visits = balance.lu().solve(&entering).expect("every customer can leave");
    let mut table = format!("[network]\narrivals = \"exponential(rate={rate})\"\nenter = \"s0\"\n");
    let (mut measures, mut wait, mut sojourn) = (Vec::new(), 0.0, 0.0);
    for station in 0..count {
        let (servers, arrival) = (dice.whole(1, 3), rate * visits[station]);
        let service = short(arrival / (servers as f64 * dice.between(0.3, 0.8)));
        let next = (0..count).filter(|&to| routes[(station, to)] > 0.0);
        let next = Vec::from_iter(next.map(|to| format!("s{to} = {}", routes[(station, to)])));
        table += &format!(
            "[network.stations.s{station}]\nservers = {servers}\nservice = \"exponential(rate={service})\"\nnext = {{ {} }}\n",
            next.join(", ")
        );
        let found = Markovian { arrival, service, giving_up: 0.0, servers, room: None }.found();
        wait += found.waiting / rate;
        sojourn += (found.waiting + found.busy) / rate;
        let own = [
            Known::other(format!("time_average(s{station}.busy)"), found.busy),
            Known::other(
                format!("mean(s{station}.wait) / mean(s{station}.visits)"),
                found.waiting / arrival,
            ),
        ];
        measures.push(dice.one_of(&own));
    }
    measures =
        vec![dice.one_of(&measures), Known::mean("wait", wait), Known::mean("sojourn", sojourn)];
    let is_hard = visits[count - 1] < 5e-3;
    Model { table, measures, is_hard, ..Model::default() }
}

/// One server, with classes that have their own service laws. One of them may have no members.
pub fn priorities(dice: &mut Dice) -> Model {
    let (count, size) = (dice.whole(2, 4), dice.scale(1e-2, 1e2));
    let shares = dice.shares(count);
    let laws = Vec::from_iter((0..count).map(|_| {
        let size = short(size * dice.scale(0.5, 2.0));
        Law::draw(dice, size)
    }));
    let mixed = |moment: usize| -> f64 {
        laws.iter().zip(&shares).map(|(law, share)| share * law.moments[moment]).sum()
    };
    let rate = short(dice.between(0.3, 0.85) / mixed(0));
    let mut table = format!(
        "[network]\narrivals = \"exponential(rate={rate})\"\n\
         [network.stations.desk]\nservice = \"constant(value={size})\"\n[network.classes]\n"
    );
    let (mut measures, mut ahead, mut wait) = (Vec::new(), 0.0, 0.0);
    for (class, (law, share)) in (1..).zip(laws.iter().zip(&shares)) {
        table += &format!(
            "c{class} = {{ share = {share}, priority = {class}, service = {{ desk = \"{}\" }} }}\n",
            law.text
        );
        let through = ahead + rate * share * law.moments[0];
        let own = 0.5 * rate * mixed(1) / ((1.0 - ahead) * (1.0 - through));
        measures.push(Known::other(format!("mean(wait, given=c{class})"), own));
        (ahead, wait) = (through, wait + share * own);
    }
    if dice.chance(0.2) {
        table += "idle = { share = 0, priority = 1 }\n";
    }
    measures.extend([Known::mean("wait", wait), Known::chance("wait > 0", ahead)]);
    Model { table, measures, is_hard: laws.iter().any(|law| law.is_heavy), ..Model::default() }
}
