//! One server with Poisson arrivals and any service law, by the Pollaczek–Khinchine formulas.

use statrs::function::gamma::gamma;

use super::station::Station;
use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model, Sweep};

/// A law of positive times.
pub struct Law {
    pub text: String,
    /// The first three moments.
    pub moments: [f64; 3],
    /// Whether its tail is far heavier than an exponential one.
    pub is_heavy: bool,
}

impl Law {
    /// One whose times are about this long.
    pub fn draw(dice: &mut Dice, size: f64) -> Self {
        let law = |text, is_heavy, moment: &dyn Fn(f64) -> f64| Self {
            text,
            moments: [1.0, 2.0, 3.0].map(|power| size.powf(power) * moment(power)),
            is_heavy,
        };
        match dice.whole(0, 7) {
            0 => law(format!("constant(value={size})"), false, &|_| 1.0),
            1 => law(format!("uniform(min=0, max={size})"), false, &|k| 1.0 / (k + 1.0)),
            2 => law(format!("exponential(mean={size})"), false, &|k| gamma(1.0 + k)),
            3 => {
                let shape = dice.scale(0.3, 10.0);
                law(format!("gamma(shape={shape}, scale={size})"), false, &|k| {
                    gamma(shape + k) / gamma(shape)
                })
            }
            4 => {
                let shape = dice.scale(0.6, 4.0);
                law(format!("weibull(shape={shape}, scale={size})"), shape < 0.8, &|k| {
                    gamma(1.0 + k / shape)
                })
            }
            5 => {
                let sd = dice.between(0.2, 1.2);
                let text = format!("lognormal(meanlog={:?}, sdlog={sd})", size.ln());
                law(text, sd > 0.8, &|k| (0.5 * (k * sd).powi(2)).exp())
            }
            6 => {
                let (share, longer) = (dice.scale(0.01, 0.5), dice.between(2.0, 10.0));
                let rates = [1.0 / size, 1.0 / (size * longer)];
                let text =
                    format!("hyperexponential(probs={:?}, rates={rates:?})", [1.0 - share, share]);
                law(text, false, &|k| gamma(1.0 + k) * (1.0 - share + share * longer.powf(k)))
            }
            _ => {
                let shape = dice.between(3.5, 12.0);
                law(format!("pareto(shape={shape}, scale={size})"), shape < 8.0, &|k| {
                    shape / (shape - k)
                })
            }
        }
    }
}

fn measures(rate: f64, [first, second, third]: [f64; 3]) -> Vec<Known> {
    let load = rate * first;
    let wait = rate * second / (2.0 * (1.0 - load));
    vec![
        Known::mean("wait", wait),
        Known::mean("sojourn", wait + first),
        Known::mean("wait^2", 2.0 * wait * wait + rate * third / (3.0 * (1.0 - load))),
        Known::chance("wait > 0", load),
        Known::other("mean(wait) / mean(service)", wait / first),
    ]
}

pub fn draw(dice: &mut Dice) -> Model {
    let size = dice.scale(1e-3, 1e3);
    let law = Law::draw(dice, size);
    let rate = short(dice.between(0.1, 0.9) / law.moments[0]);
    let station = Station {
        arrivals: format!("exponential(rate={rate})"),
        service: law.text,
        keys: String::new(),
    };
    let start = short(size * dice.one_of(&[0.0, 1.0, 100.0])).to_string();
    let table = station.in_any_table(dice, Some(&start));
    let lower = short(rate * dice.between(0.7, 0.98));
    let sweep = table.starts_with("[queue]").then(|| Sweep {
        key: "arrivals.rate",
        values: [lower, rate],
        before: measures(lower, law.moments),
    });
    Model { table, measures: measures(rate, law.moments), rare: None, sweep, is_hard: law.is_heavy }
}
