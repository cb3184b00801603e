//! Events with a chance from 10⁻⁵ down to 10⁻¹². Some come by one huge draw, and those are not sound.

use statrs::distribution::{Continuous, Normal};

use super::station::Station;
use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model, Sweep, normal_below, normal_excess, normal_quantile};

/// Splitting suits an event that takes many steps to come. One step that makes it this many times e likelier is a huge one.
const STEEPEST: f64 = 1.3;

pub fn draw(dice: &mut Dice) -> Model {
    let chance = dice.scale(1e-12, 1e-5);
    let kinds: &[fn(&mut Dice, f64) -> Model] = &[
        wait,
        wait,
        blocking,
        autoregression,
        two_factors,
        tandem,
        gaussian,
        heavy_service,
        heavy_shocks,
    ];
    let mut model = dice.one_of(kinds)(dice, chance);
    model.measures.iter_mut().for_each(|own| own.precisions = Some([0.2, 0.1]));
    model
}

/// Of a variable that has this mean, and passes a threshold with this chance and then this mean excess.
fn of_tail(x: &str, mean: f64, (threshold, chance, excess): (f64, f64, f64)) -> Vec<Known> {
    let (event, order, cost) =
        (format!("{x} > {threshold:?}"), 1.0 - chance, short(excess / chance));
    vec![
        Known::mean(&event, chance),
        Known::mean(&event, chance),
        Known::mean(format!("max({x} - {threshold:?}, 0)"), chance * excess),
        Known::mean(format!("{x} + {cost:?} * ({event})"), mean + cost * chance),
        Known::other(format!("mean({x}, given={event})"), threshold + excess),
        Known::other(format!("quantile({x}, {order:?})"), threshold),
        Known::other(format!("expected_shortfall({x}, {order:?})"), threshold + excess),
    ]
}

/// A chance that is exactly 1 less some float, so that a quantile can be asked for at it.
fn exactly(chance: f64) -> f64 {
    1.0 - (1.0 - chance)
}

fn of_normal(x: &str, sd: f64, chance: f64) -> Vec<Known> {
    let z = -normal_quantile(exactly(chance));
    of_tail(x, 0.0, (sd * z, exactly(chance), sd * normal_excess(z) / normal_below(-z)))
}

/// M/M/1, as a queue or a chain.
fn wait(dice: &mut Dice, chance: f64) -> Model {
    let (load, service) = (dice.between(0.15, 0.9), dice.scale(0.01, 100.0));
    let (rate, chance) = (short(load / service), exactly(chance));
    let (load, lower) = (rate * service, short(0.97 * rate));
    let excess = |rate: f64| service / (1.0 - rate * service);
    let threshold = excess(rate) * (load / chance).ln();
    let mut measures = of_tail("wait", load * excess(rate), (threshold, chance, excess(rate)));
    let [arrivals, services] =
        [format!("exponential(rate={rate:?})"), format!("exponential(mean={service:?})")];
    let station = Station { arrivals, service: services, keys: String::new() };
    let is_hard = (1.0 - load) / load > STEEPEST;
    if dice.chance(0.4) {
        let start = short(threshold * dice.one_of(&[0.0, 0.0, 2.0]));
        return Model {
            table: station.as_chain(&start.to_string()),
            measures,
            is_hard,
            ..Model::default()
        };
    }
    let sweep = dice.chance(0.3).then(|| {
        measures.truncate(1);
        let before = vec![Known::mean("", lower * service * (-threshold / excess(lower)).exp())];
        Sweep { key: "arrivals.rate", values: [lower, rate], before }
    });
    Model { table: station.as_queue(), measures, sweep, is_hard, ..Model::default() }
}

/// M/M/c with the least waiting room that blocks fewer than this share.
fn blocking(dice: &mut Dice, chance: f64) -> Model {
    let (servers, load) = (dice.one_of(&[1, 1, 2, 5, 12]), dice.between(0.3, 0.75));
    let offered = short(load * servers as f64);
    let (mut last, mut total, mut present) = (1.0, 1.0, 0);
    while present < servers || last / total > chance {
        present += 1;
        last *= offered / present.min(servers) as f64;
        total += last;
    }
    let table = format!(
        "[queue]\narrivals = \"exponential(rate={offered:?})\"\nservice = \"exponential(mean=1)\"\n\
         servers = {servers}\nwaiting_room = {}\n",
        present - servers
    );
    let is_hard = (1.0 - load) / load > STEEPEST;
    Model {
        table,
        measures: vec![Known::mean("blocked", last / total)],
        is_hard,
        ..Model::default()
    }
}

/// Whether a normal variable with this correlation from step to step gets so far out by steps that are too large.
fn is_abrupt(correlation: f64, chance: f64) -> bool {
    -normal_quantile(chance) * (1.0 - correlation * correlation).sqrt() > 2.0 * STEEPEST
}

fn autoregression(dice: &mut Dice, chance: f64) -> Model {
    let (weight, sd) = (1.0 - dice.scale(0.01, 0.6), dice.scale(1e-3, 1e3));
    let table = format!(
        "[chain]\nstart = {{ x = {:?} }}\nnoise = {{ u = \"normal(mean=0, sd={:?})\" }}\nnext = {{ x = \"{weight:?} * x + u\" }}\n",
        short(sd * dice.one_of(&[0.0, 0.0, -20.0, 20.0])),
        sd * (1.0 - weight * weight).sqrt()
    );
    let mut measures = of_normal("x", sd, chance);
    let [high, low] = [1.0, 3.0].map(|times| -sd * normal_quantile(chance / times));
    measures.push(Known::mean(format!("x > {high:?} or x < -{low:?}"), chance + chance / 3.0));
    measures.push(Known::mean(format!("abs(x) > {high:?}"), 2.0 * chance));
    Model { table, measures, is_hard: is_abrupt(weight, chance), ..Model::default() }
}

/// The sum of a slow and a quick autoregression, so that the margin says too little.
fn two_factors(dice: &mut Dice, chance: f64) -> Model {
    let (weights, share) =
        ([1.0 - dice.scale(0.01, 0.05), 1.0 - dice.scale(0.05, 0.5)], dice.between(0.3, 0.9));
    let [a, b] = [(weights[0], share), (weights[1], 1.0 - share)]
        .map(|(weight, share)| (share * (1.0 - weight * weight)).sqrt());
    let table = format!(
        "[chain]\nstart = {{ x = 0, y = 0 }}\nnoise = {{ u = \"normal(mean=0, sd={a:?})\", v = \"normal(mean=0, sd={b:?})\" }}\n\
         next = {{ x = \"{:?} * x + u\", y = \"{:?} * y + v\" }}\n",
        weights[0], weights[1]
    );
    let is_hard = is_abrupt(share * weights[0] + (1.0 - share) * weights[1], chance);
    Model { table, measures: of_normal("(x + y)", 1.0, chance), is_hard, ..Model::default() }
}

/// Two stations in series, uniformised. Where the first is the slower, the second fills only after the first has, which is hard.
fn tandem(dice: &mut Dice, chance: f64) -> Model {
    let loads = [dice.between(0.2, 0.7), dice.between(0.3, 0.7)];
    let [first, second] = loads.map(f64::recip);
    let full = (chance.ln() / loads[1].ln()).floor();
    let table = format!(
        "[chain]\nstart = {{ a = 0, b = 0 }}\nnoise = {{ u = \"uniform(min=0, max={:?})\" }}\n\
         let = {{ comes = \"u < 1\", moves = \"u >= 1 and u < {edge:?} and a > 0\", leaves = \"u >= {edge:?} and b > 0\" }}\n\
         next = {{ a = \"a + comes - moves\", b = \"b + moves - leaves\" }}\n",
        1.0 + first + second,
        edge = 1.0 + first
    );
    let measures = vec![Known::mean(format!("b >= {full}"), loads[1].powf(full))];
    Model { table, measures, is_hard: loads[0] > loads[1], ..Model::default() }
}

/// Each step draws one coordinate afresh. So a sum of many climbs, and a single one jumps.
fn gaussian(dice: &mut Dice, chance: f64) -> Model {
    let (count, correlation) = (dice.whole(12, 40), dice.one_of(&[0.0, 0.01, 0.2]));
    let row = |row| {
        Vec::from_iter((0..count).map(|column| if row == column { 1.0 } else { correlation }))
    };
    let table = format!("[gaussian]\ncovariance = {:?}\n", Vec::from_iter((0..count).map(row)));
    let together = 1.0 + (count - 1) as f64 * correlation;
    let mut measures = of_normal("sum(x)", (count as f64 * together).sqrt(), chance);
    let z = -normal_quantile(chance);
    measures.push(Known::mean(format!("x[1] > {z:?}"), chance).hard_if(true));
    Model {
        table,
        measures,
        is_hard: is_abrupt(1.0 - together / count as f64, chance),
        ..Model::default()
    }
}

/// P(wait > x) at each of so many even steps up to `end`, for Poisson arrivals and Lomax service with a mean of 1.
///
/// It solves the renewal equation of Pollaczek and Khinchine, with the tail linear between two steps.
fn lomax_tail((load, shape): (f64, f64), end: f64, cells: usize) -> Vec<f64> {
    let (scale, width) = (shape - 1.0, end / cells as f64);
    // The residual service time is beyond x with the first chance, and the second is the integral of that from x on.
    let [beyond, area] =
        [(1.0, 1.0 - shape), (scale / (shape - 2.0), 2.0 - shape)].map(|(factor, power)| {
            Vec::from_iter(
                (0..=cells).map(|at| factor * (1.0 + at as f64 * width / scale).powf(power)),
            )
        });
    let mean = |cell: usize| (area[cell] - area[cell + 1]) / width;
    let mut tail = vec![load];
    for at in 1..=cells {
        let inner: f64 = (1..at).map(|back| (mean(back - 1) - mean(back)) * tail[at - back]).sum();
        let known = beyond[at] + inner + (mean(at - 1) - beyond[at]) * tail[0];
        tail.push(load * known / (1.0 - load * (1.0 - mean(0))));
    }
    tail
}

fn heavy_service(dice: &mut Dice, chance: f64) -> Model {
    const CELLS: usize = 2000;
    let law = (dice.between(0.3, 0.9), dice.scale(5.0, 40.0));
    let rough = lomax_tail(law, 400.0, CELLS);
    let threshold =
        short(400.0 * rough.iter().take_while(|&&own| own > chance).count() as f64 / CELLS as f64);
    // The error is of the second order in the width.
    let [coarse, fine] = [CELLS, 2 * CELLS].map(|cells| lomax_tail(law, threshold, cells)[cells]);
    let (arrivals, service) = (
        format!("exponential(rate={})", law.0),
        format!("lomax(shape={}, scale={:?})", law.1, law.1 - 1.0),
    );
    let station = Station { arrivals, service, keys: String::new() };
    let table = if dice.chance(0.5) { station.as_chain("0") } else { station.as_queue() };
    let measures = vec![Known::mean(format!("wait > {threshold:?}"), fine + (fine - coarse) / 3.0)];
    Model { table, measures, is_hard: true, ..Model::default() }
}

/// A level that decays, and is raised to each lognormal shock that passes it. In half, only the formula makes the shock so.
fn heavy_shocks(dice: &mut Dice, chance: f64) -> Model {
    let (decay, sd, z) = (dice.between(0.5, 0.98), dice.scale(0.3, 2.0), -normal_quantile(chance));
    let (law, shock) =
        dice.one_of(&[("lognormal(meanlog=0, sdlog", "u"), ("normal(mean=0, sd", "exp(u)")]);
    let table = format!(
        "[chain]\nstart = {{ x = 1 }}\nnoise = {{ u = \"{law}={sd})\" }}\nnext = {{ x = \"max({decay} * x, {shock})\" }}\n"
    );
    let each = (0..)
        .map(|age| z - f64::from(age) * decay.ln() / sd)
        .take_while(|&own| Normal::standard().pdf(own) > 1e-9 * chance);
    let exact = -each.map(|own| (-normal_below(-own)).ln_1p()).sum::<f64>().exp_m1();
    Model {
        table,
        measures: vec![Known::mean(format!("x > {:?}", (sd * z).exp()), exact)],
        is_hard: true,
        ..Model::default()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_lomax_service_of_a_huge_shape_gives_the_tail_of_an_exponential_one() {
        let [coarse, fine] =
            [500, 1000].map(|cells| super::lomax_tail((0.5, 1e7), 40.0, cells)[cells]);
        let error = (fine + (fine - coarse) / 3.0) / (0.5 * f64::exp(-20.0)) - 1.0;
        assert!(error.abs() < 1e-3, "{error}");
    }
}
