//! Linear recursions, alone or driven by a regime or a clock.

use super::general_service::Law;
use crate::audit::dice::{Dice, short};
use crate::audit::model::{Known, Model, Sweep, normal_tail, of_normal};

pub fn draw(dice: &mut Dice) -> Model {
    let keep =
        if dice.chance(0.15) { -dice.between(0.1, 0.95) } else { 1.0 - dice.scale(2e-3, 0.9) };
    let sd = dice.scale(1e-3, 1e3);
    let mean = short(sd * dice.scale(0.5, 100.0));
    let start = short(mean * dice.one_of(&[0.0, 1.0, -30.0, 1000.0]));
    let mut table = format!(
        "[chain]\nparameters.level = {mean:?}\nstart.x = {start:?}\nnoise.z = \"normal(mean=0, sd=1)\"\n\
         let.pulled = \"level + {keep} * (x - level) + {:?} * z\"\n",
        sd * (1.0 - keep * keep).sqrt()
    );
    if dice.chance(0.2) {
        table += "start.idle = 3\nnoise.other = \"exponential(mean=1)\"\nnext.idle = \"0.7 * idle + other\"\n";
    }
    let chance = dice.rarity();
    let mut model = Model {
        rare: Some(Known::mean(normal_tail("z", (0.0, 1.0), chance).formula, chance)),
        ..Model::default()
    };
    let shift = short(sd * dice.scale(0.02, 3.0));
    table += &match dice.whole(0, 5) {
        0 => {
            let up = dice.scale(2e-5, 0.05);
            let down = short(up * dice.scale(0.3, 3.0));
            model.measures = vec![Known::mean("x", mean + shift * up / (up + down))];
            model.is_hard = up.min(down) < 1e-4;
            format!(
                "start.high = 0\nnoise.u = \"uniform(min=0, max=1)\"\nnext.high = \"if(high, u >= {down}, u < {up})\"\n\
                 next.x = \"pulled + {:?} * high\"\n",
                shift * (1.0 - keep)
            )
        }
        1 => {
            let period = dice.scale(2.0, 1e5).round();
            let formula = format!("x + {:?} * age", shift / period);
            model.measures =
                vec![Known::mean(formula, mean + 0.5 * shift * (period - 1.0) / period)];
            model.is_hard = period > 1e4;
            format!("start.age = 0\nnext.age = \"(age + 1) % {period}\"\nnext.x = \"pulled\"\n")
        }
        2 => {
            let law = Law::draw(dice, shift);
            let [first, second, _] = law.moments;
            let (centre, spread) =
                (mean + first / (1.0 - keep), (second - first * first) / (1.0 - keep * keep));
            model.measures = vec![
                Known::mean("x", centre),
                Known::mean("x^2", centre * centre + sd * sd + spread),
            ];
            model.is_hard = law.is_heavy;
            format!("noise.shock = \"{}\"\nnext.x = \"pulled + shock\"\n", law.text)
        }
        _ => {
            let (order, lower) = (dice.order(), short(0.8 * mean));
            model.measures = of_normal("x", (mean, sd), order);
            if dice.chance(0.5) {
                model.measures.push(normal_tail("x", (mean, sd), 1.0 - order));
                model.rare = Some(normal_tail("x", (mean, sd), chance));
            } else {
                // The other measures name the level in their formulas.
                model.measures.truncate(2);
                let before = of_normal("x", (lower, sd), order);
                model.sweep = Some(Sweep { key: "level", values: [lower, mean], before });
            }
            "next.x = \"pulled\"\n".to_owned()
        }
    };
    Model { table, ..model }
}
