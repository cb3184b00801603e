//! Posteriors of many variables, which get Hamiltonian Monte Carlo: regressions, groups that share a spread, and rates.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{Beta, ContinuousCDF, Gamma};
use statrs::statistics::Distribution;

use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model, Sweep, normal_quantile, normal_tail, of_normal};

fn normal(dice: &mut Dice) -> f64 {
    normal_quantile(dice.between(0.002, 0.998))
}

/// A linear regression with known noise and a normal prior, on correlated columns of unlike scales.
pub fn regression(dice: &mut Dice) -> Model {
    let size = if dice.chance(0.4) { 100 } else { dice.scale(5.0, 60.0) as usize };
    let (rows, shared, sd) =
        (size + dice.whole(0, 200), dice.between(0.0, 3.0), dice.scale(0.1, 10.0));
    let scales = Vec::from_iter((0..size).map(|_| dice.scale(0.03, 30.0)));
    let common = Vec::from_iter((0..rows).map(|_| shared * normal(dice)));
    let x =
        DMatrix::from_fn(rows, size, |row, at| short(scales[at] * (common[row] + normal(dice))));
    let truth = DVector::from_fn(size, |at, _| dice.between(1.0, 5.0) * sd / scales[at]);
    let y = (&x * truth).map(|own| own + sd * normal(dice));
    let (prior, entry, order) =
        (short(sd * dice.scale(10.0, 300.0)), dice.whole(1, size), dice.order());
    let law = |prior: f64| {
        let precision = x.tr_mul(&x) / (sd * sd) + DMatrix::identity(size, size) / (prior * prior);
        let covariance = precision.try_inverse().expect("the prior is proper");
        (
            (&covariance * x.tr_mul(&y))[entry - 1] / (sd * sd),
            covariance[(entry - 1, entry - 1)].sqrt(),
        )
    };
    let name = format!("b[{entry}]");
    let measures = |prior: f64| {
        let mut all = of_normal(&name, law(prior), order);
        all[4] = Known::other(format!("sd({name})"), law(prior).1);
        // A relative precision cannot be had of what is near 0.
        let is_small = |own: &Known| own.exact.abs() < 0.3 * law(prior).1;
        all.into_iter()
            .enumerate()
            .map(|(at, own)| own.clone().hard_if(at % 3 == 0 && is_small(&own)))
            .collect()
    };
    let matrix = Vec::from_iter(x.row_iter().map(|row| Vec::from_iter(row.iter().copied())));
    let table = format!(
        "[posterior]\nparameters.prior = {prior:?}\nstart.b = \"zeros({size})\"\ndata = {{ X = {matrix:?}, y = {:?} }}\n\
         log_density = \"sum(log_pdf(y, normal(mean=X @ b, sd={sd}))) + sum(log_pdf(b, normal(mean=0, sd=prior)))\"\n",
        y.as_slice()
    );
    let tighter = short(prior / 3.0);
    // The excess is over a threshold that moves with the prior.
    let (is_swept, all) = (dice.chance(0.2), measures);
    let measures = |prior: f64| {
        let mut own: Vec<Known> = all(prior);
        own.retain(|own| !is_swept || !own.formula.starts_with("max"));
        own
    };
    let sweep = is_swept.then(|| Sweep {
        key: "prior",
        values: [tighter, prior],
        before: measures(tighter),
    });
    let rare = (size < 20).then(|| normal_tail(&name, law(prior), dice.scale(1e-4, 1e-3)));
    Model { table, measures: measures(prior), sweep, rare, ..Model::default() }
}

/// Groups with known errors around a centre with a flat prior. The rest integrates out, which leaves a quadrature over
/// their spread. Half of the small ones are the funnel of the tests, and a third of all are centred.
pub fn groups(dice: &mut Dice) -> Model {
    let (means, errors, prior) = if dice.chance(0.4) {
        (
            vec![21.0, 4.0, -6.0, 9.0, 0.0, 15.0, 3.0],
            vec![12.0, 9.0, 14.0, 10.0, 8.0, 11.0, 13.0],
            1e6,
        )
    } else {
        let (count, unit) = (dice.scale(8.0, 120.0) as usize, dice.scale(1e-2, 1e2));
        let (spread, centre) = (unit * dice.scale(0.2, 2.0), unit * dice.scale(3.0, 30.0));
        let errors = Vec::from_iter((0..count).map(|_| unit * dice.between(0.6, 1.6)));
        let means = errors.iter().map(|own| centre + own.hypot(spread) * normal(dice)).collect();
        (means, errors, short(3.0 * unit))
    };
    // The logarithm of a spread's density, and the centre's mean given that spread.
    let given = |spread: f64| {
        let weights = Vec::from_iter(errors.iter().map(|own: &f64| own.hypot(spread).powi(-2)));
        let total: f64 = weights.iter().sum();
        let centre = weights.iter().zip(&means).map(|(w, y)| w * y).sum::<f64>() / total;
        let terms = weights.iter().zip(&means).map(|(w, y)| w.ln() - w * (y - centre).powi(2));
        ((terms.sum::<f64>() - total.ln() - (spread / prior).powi(2)) / 2.0, centre)
    };
    let spreads =
        Vec::from_iter((-16_000..8000).map(|at| errors[0] * (f64::from(at) / 1000.0).exp()));
    let mut weights =
        Vec::from_iter(spreads.iter().map(|&own| own * (given(own).0 - given(errors[0]).0).exp()));
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|own| *own /= total);
    let mean = |of: &dyn Fn(f64) -> f64| {
        spreads.iter().zip(&weights).map(|(&own, w)| w * of(own)).sum::<f64>()
    };
    let (order, mut below) = (dice.one_of(&[0.5, 0.9, 0.95]), 0.0);
    let at = weights.iter().position(|own| {
        below += own;
        below >= order
    });
    let quantile = at.map_or(f64::NAN, |at| {
        spreads[at] * ((0.5 - (below - order) / weights[at]) / 1000.0).exp()
    });
    let is_centred = dice.chance(1.0 / 3.0);
    let (effect, of_groups) = match is_centred {
        true => ("z", "normal(mean=centre, sd=spread)"),
        false => ("centre + spread * z", "normal(mean=0, sd=1)"),
    };
    let table = format!(
        "[posterior]\nstart = {{ centre = 0, spread = 1, z = \"zeros({})\" }}\nbounds.spread = [0, inf]\n\
         data = {{ y = {means:?}, error = {errors:?} }}\nlog_density = \"sum(log_pdf(y, normal(mean={effect}, sd=error))) \
         + sum(log_pdf(z, {of_groups})) - (spread / {prior:?})^2 / 2\"\n",
        means.len()
    );
    let measures = vec![
        Known::mean("centre", mean(&|own| given(own).1)),
        Known::mean("spread", mean(&|own| own)),
        Known::other(format!("quantile(spread, {order})"), quantile),
    ];
    Model { table, measures, is_hard: is_centred, ..Model::default() }
}

/// A rate or a chance for each group, from rows that come in any order. It has `bounds`, or else walls.
pub fn rates(dice: &mut Dice) -> Model {
    let (count, is_chance, has_walls) =
        (dice.scale(5.0, 300.0) as usize, dice.chance(0.5), dice.chance(0.2));
    let count = if has_walls { count.min(12) } else { count };
    let groups = Vec::from_iter((0..3 * count).map(|_| dice.whole(1, count)));
    let seen = Vec::from_iter(groups.iter().map(|_| dice.whole(0, 10) as f64));
    let (entry, order, shape) =
        (dice.whole(1, count), dice.order(), dice.scale(if has_walls { 1.0 } else { 0.7 }, 5.0));
    let own =
        Vec::from_iter(groups.iter().zip(&seen).filter(|own| *own.0 == entry).map(|own| *own.1));
    let (total, rows) = (own.iter().sum::<f64>(), own.len() as f64);
    let (laws, high, exact) = if is_chance {
        let law =
            Beta::new(shape + total, 2.0 + 10.0 * rows - total).expect("the shapes are positive");
        let laws = ["binomial(n=10, p=x[group])".to_owned(), format!("beta(a={shape}, b=2)")];
        (laws, "1", [law.mean(), law.std_dev(), Some(law.inverse_cdf(order))])
    } else {
        let law = Gamma::new(shape + total, 0.5 + rows).expect("the shape is positive");
        let laws = ["poisson(mean=x[group])".to_owned(), format!("gamma(shape={shape}, rate=0.5)")];
        (laws, "inf", [law.mean(), law.std_dev(), Some(law.inverse_cdf(order))])
    };
    let density = format!("sum(log_pdf(y, {})) + sum(log_pdf(x, {}))", laws[0], laws[1]);
    let last = match has_walls {
        true => format!("log_density = \"if(min(x) > 0 and max(x) < {high}, {density}, -inf)\""),
        false => format!("bounds.x = [0, {high}]\nlog_density = \"{density}\""),
    };
    let [mean, sd, quantile] = exact.map(|own| own.expect("the moments exist"));
    Model {
        table: format!(
            "[posterior]\nstart.x = \"0.5 + zeros({count})\"\ndata = {{ group = {groups:?}, y = {seen:?} }}\n{last}\n"
        ),
        measures: vec![
            Known::mean(format!("x[{entry}]"), mean),
            Known::other(format!("sd(x[{entry}])"), sd),
            Known::other(format!("quantile(x[{entry}], {order})"), quantile),
            Known::other(format!("mean(x[{entry}]^2) / mean(x[{entry}])"), mean + sd * sd / mean),
        ],
        ..Model::default()
    }
}
