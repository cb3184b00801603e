//! Posteriors under conjugate priors.

use statrs::distribution::{Beta, ContinuousCDF, Gamma};

use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model, normal_tail, of_normal};

/// A normal mean with a known variance and a flat prior, from a column of data.
fn normal_mean(dice: &mut Dice) -> Model {
    let sd = dice.scale(1e-3, 1e3);
    let centre = sd * dice.scale(1.0, 30.0);
    let rows =
        Vec::from_iter((0..dice.whole(2, 12)).map(|_| centre + sd * dice.between(-1.5, 1.5)));
    let law = (rows.iter().sum::<f64>() / rows.len() as f64, sd / (rows.len() as f64).sqrt());
    let start = short(centre * dice.one_of(&[0.0, 1.0, 3.0]));
    Model {
        table: format!(
            "[posterior]\nstart.x = {start:?}\ndata.y = {rows:?}\nlog_density = \"sum(-0.5 * ((y - x) / {sd})^2)\"\n"
        ),
        measures: of_normal("x", law, dice.order()),
        rare: Some(normal_tail("x", law, dice.rarity())),
        ..Model::default()
    }
}

/// Two coefficients of a regression, which are correlated and differ in scale.
fn regression(dice: &mut Dice) -> Model {
    let (sd, other, correlation) =
        (dice.scale(1e-2, 1e2), dice.scale(1e-2, 1e2), dice.between(-0.98, 0.98));
    let law = (short(sd * dice.scale(1.0, 30.0)), sd);
    let mut measures = of_normal("x", law, dice.order());
    measures.push(Known::mean("(a + b)^2", 2.0 + 2.0 * correlation));
    let table = format!(
        "[posterior]\nstart = {{ x = 0, y = 0 }}\nlet = {{ a = \"(x - {}) / {sd}\", b = \"y / {other}\" }}\n\
         log_density = \"-0.5 * (a^2 + b^2 - 2 * {correlation} * a * b) / (1 - ({correlation})^2)\"\n",
        law.0
    );
    Model {
        table,
        measures,
        rare: Some(normal_tail("b", (0.0, 1.0), dice.rarity())),
        ..Model::default()
    }
}

/// The measures of a law with these first two moments, and whose quantiles are this multiple of `standard`'s.
fn skewed(
    dice: &mut Dice,
    table: String,
    moments: [f64; 2],
    (scale, standard): (f64, impl ContinuousCDF<f64, f64>),
) -> Model {
    let (order, chance) = (dice.order(), dice.rarity());
    let quantile = scale * standard.inverse_cdf(order);
    let above = |threshold: f64| {
        Known::chance(format!("x > {threshold:?}"), standard.sf(threshold / scale))
    };
    let measures = vec![
        Known::mean("x", moments[0]),
        above(short(quantile).min(quantile)),
        Known::other(format!("quantile(x, {order})"), quantile),
        Known::other("sqrt(mean(x^2) - mean(x)^2)", (moments[1] - moments[0] * moments[0]).sqrt()),
    ];
    Model {
        table,
        measures,
        rare: Some(above(scale * standard.inverse_cdf(1.0 - chance))),
        ..Model::default()
    }
}

/// The rate of Poisson counts.
fn rate(dice: &mut Dice) -> Model {
    let (count, exposure) = (dice.scale(1.0, 300.0), dice.scale(1e-2, 1e3));
    let table = format!(
        "[posterior]\nstart.x = {:?}\nlog_density = \"if(x > 0, ({count} - 1) * log(x) - {exposure} * x, -inf)\"\n",
        short(count / exposure * dice.scale(0.1, 10.0))
    );
    let moments = [count / exposure, count * (count + 1.0) / (exposure * exposure)];
    skewed(
        dice,
        table,
        moments,
        (1.0 / exposure, Gamma::new(count, 1.0).expect("the shape is positive")),
    )
}

/// The chance of a success.
fn proportion(dice: &mut Dice) -> Model {
    let (wins, losses) = (dice.scale(1.0, 200.0), dice.scale(2.0, 200.0));
    let table = format!(
        "[posterior]\nstart.x = 0.5\n\
         log_density = \"if(x > 0 and x < 1, ({wins} - 1) * log(x) + ({losses} - 1) * log(1 - x), -inf)\"\n"
    );
    let mean = wins / (wins + losses);
    let law = Beta::new(wins, losses).expect("the shapes are positive");
    skewed(dice, table, [mean, mean * (wins + 1.0) / (wins + losses + 1.0)], (1.0, law))
}

/// A normal variance, whose posterior has a power tail.
fn variance(dice: &mut Dice) -> Model {
    let (shape, scale) = (dice.scale(3.0, 100.0), dice.scale(1e-2, 1e3));
    let mean = scale / (shape - 1.0);
    let table = format!(
        "[posterior]\nstart.x = {:?}\nlog_density = \"if(x > 0, -({shape} + 1) * log(x) - {scale} / x, -inf)\"\n",
        short(mean)
    );
    let measures = vec![Known::mean("x", mean), Known::mean("1 / x", shape / scale)];
    Model { table, measures, is_hard: shape < 10.0, ..Model::default() }
}

pub fn draw(dice: &mut Dice) -> Model {
    dice.one_of(&[normal_mean, regression, rate, proportion, variance])(dice)
}
