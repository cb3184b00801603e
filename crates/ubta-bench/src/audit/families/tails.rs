//! Conditional quantiles and expected shortfalls, in every kind of table, and a GARCH's returns.

use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model, Sweep, normal_below, normal_quantile, tails_of_normal};

pub fn draw(dice: &mut Dice) -> Model {
    let order = dice.order();
    dice.one_of(
        &[queue, queue, classes, counts, garch, garch, share, posterior, gaussian][..]
            as &[fn(&mut Dice, f64) -> Model],
    )(dice, order)
}

/// Of a wait that is positive with this chance, and then exponential with this mean.
fn of_wait((delayed, mean): (f64, f64), order: f64, given: &str) -> Vec<Known> {
    let (beyond, tail) = (-mean * (1.0 - order).ln(), 1.0 - order);
    let shortfall =
        if delayed > tail { mean * (1.0 + (delayed / tail).ln()) } else { mean * delayed / tail };
    vec![
        Known::other(format!("quantile(wait, {order}, given={given} and wait > 0)"), beyond),
        Known::other(
            format!("expected_shortfall(wait, {order}, given={given} and wait > 0)"),
            beyond + mean,
        ),
        Known::other(format!("expected_shortfall(wait, {order}, given={given})"), shortfall),
    ]
}

fn queue(dice: &mut Dice, order: f64) -> Model {
    let (load, service) = (dice.between(0.2, 0.9), dice.scale(0.01, 100.0));
    let (rate, lower) = (short(load / service), short(0.9 * load / service));
    let measures =
        |rate: f64| of_wait((rate * service, service / (1.0 - rate * service)), order, "1");
    let table = format!(
        "[queue]\narrivals = \"exponential(rate={rate:?})\"\nservice = \"exponential(mean={service:?})\"\n"
    );
    let sweep =
        Some(Sweep { key: "arrivals.rate", values: [lower, rate], before: measures(lower) });
    Model { table, measures: measures(rate), sweep, ..Model::default() }
}

/// An urgent customer who finds the one server busy waits as if the others did not exist.
fn classes(dice: &mut Dice, order: f64) -> Model {
    let (load, urgent) = (dice.between(0.3, 0.85), dice.scale(0.03, 0.8));
    let table = format!(
        "[network]\narrivals = \"exponential(rate={load})\"\nstations.desk.service = \"exponential(mean=1)\"\n\
         classes.urgent = {{ share = {urgent}, priority = 1 }}\nclasses.other = {{ share = {:?}, priority = 2 }}\n",
        1.0 - urgent
    );
    Model {
        table,
        measures: of_wait((load, 1.0 / (1.0 - load * urgent)), order, "urgent"),
        ..Model::default()
    }
}

/// A walk on the whole numbers, whose long-run distribution is geometric.
fn counts(dice: &mut Dice, order: f64) -> Model {
    let up = dice.between(0.15, 0.45);
    let (ratio, least) = (up / (1.0 - up), dice.whole(0, 2) as f64);
    let levels = (1.0 - order).ln() / ratio.ln();
    let quantile = levels.ceil() - 1.0;
    let shortfall = quantile + ratio.powf(quantile + 1.0) / (1.0 - ratio) / (1.0 - order);
    let table = format!(
        "[chain]\nstart.n = 0\nnoise.up = \"bernoulli(p={up})\"\nnext.n = \"max(n + 2 * up - 1, 0)\"\n"
    );
    let measures = vec![
        // Next to a tie, the quantile may be either of two numbers.
        Known::other(format!("quantile(n, {order}, given=n >= {least})"), least + quantile)
            .hard_if((levels - levels.round()).abs() < 0.1 || least + quantile == 0.0),
        Known::other(
            format!("expected_shortfall(n, {order}, given=n >= {least})"),
            least + shortfall,
        ),
    ];
    Model { table, measures, ..Model::default() }
}

fn garch(dice: &mut Dice, order: f64) -> Model {
    let (alpha, gamma, omega) =
        (dice.between(0.02, 0.12), dice.between(0.0, 0.1), dice.scale(1e-6, 1.0));
    let (is_integrated, start) = (dice.chance(0.3), short(omega * dice.scale(3.0, 300.0)));
    let rest = if is_integrated { -0.3 * alpha * alpha } else { dice.scale(0.02, 0.3) };
    let beta = ((1.0 - alpha - gamma / 2.0 - rest) * 1e5).ceil() / 1e5;
    let (persistence, horizon) = (alpha + gamma / 2.0 + beta, dice.one_of(&[0, 0, 1, 10, 30]));
    let mut table = format!(
        "[garch]\nomega = {omega:?}\nalpha = {alpha}\ngamma = {gamma}\nbeta = {beta}\nstart = {start:?}\n"
    );
    let means = Vec::from_iter(
        std::iter::successors(Some(start), |own| Some(omega + persistence * own)).take(horizon + 1),
    );
    let mut measures = match horizon {
        0 => tails_of_normal("(return / sqrt(variance) + 3)", (3.0, 1.0), order),
        1 => tails_of_normal("(-return)", (0.0, start.sqrt()), order.max(0.9)),
        _ => vec![
            Known::mean("variance", means[horizon]),
            Known::mean("return^2", means[..horizon].iter().sum()),
        ],
    };
    if horizon > 0 {
        table += &format!("horizon = {horizon}\n");
    } else {
        // The logarithm of the variance has no drift in the long run, whether or not the variance has a mean.
        let growth = format!(
            "({omega:?} + if(return < 0, {:?}, {alpha}) * return^2) / variance + {beta}",
            alpha + gamma
        );
        measures.push(Known::mean(format!("0.01 + log({growth})"), 0.01).hard_if(is_integrated));
        measures.extend(
            (!is_integrated)
                .then(|| Known::mean("return^2", omega / (1.0 - persistence)).hard_if(rest < 0.1)),
        );
    }
    Model { table, measures, ..Model::default() }
}

fn share(dice: &mut Dice, order: f64) -> Model {
    let (drift, volatility) = (dice.between(-0.1, 0.1), dice.between(0.1, 0.5));
    let state = dice.one_of(&["s", "abs(s)"]);
    let table = format!(
        "[sde]\nstart.s = 100\ndrift.s = \"{drift} * s\"\ndiffusion.s = \"{volatility} * {state}\"\nhorizon = 1\n"
    );
    let (mean, z) = (100.0 * drift.exp(), normal_quantile(order));
    let mut measures = vec![
        Known::other(
            format!("expected_shortfall(s, {order})"),
            mean * normal_below(volatility - z) / (1.0 - order),
        ),
        Known::other(
            format!("expected_shortfall(-s, {order})"),
            -mean * normal_below(-volatility - z) / (1.0 - order),
        ),
    ];
    let logs = (100f64.ln() + drift - volatility * volatility / 2.0, volatility);
    // A condition is a jump, which an equation that is not solved exactly pays for.
    measures.extend(
        tails_of_normal("log(s)", logs, order)
            .into_iter()
            .skip(1)
            .map(|own| own.hard_if(state != "s")),
    );
    Model { table, measures, ..Model::default() }
}

fn posterior(dice: &mut Dice, order: f64) -> Model {
    let (size, sd) = (dice.whole(1, 4), dice.scale(0.01, 100.0));
    let mean = short(sd * dice.between(3.0, 10.0));
    let table = format!(
        "[posterior]\nstart.z = \"zeros({size})\"\nlog_density = \"sum(log_pdf(z, normal(mean={mean:?}, sd={sd:?})))\"\n"
    );
    let total = (size as f64 * mean, (size as f64).sqrt() * sd);
    Model { table, measures: tails_of_normal("sum(z)", total, order), ..Model::default() }
}

fn gaussian(dice: &mut Dice, order: f64) -> Model {
    let tie = dice.between(-0.8, 0.8);
    let table = format!("[gaussian]\ncovariance = [[1, {tie}], [{tie}, 1]]\n");
    let measures = tails_of_normal("(5 + [1, 2] @ x)", (5.0, (5.0 + 4.0 * tie).sqrt()), order);
    Model { table, measures, ..Model::default() }
}
