//! Changes that move an answer in a known way, or not at all, and that go with any table.
//!
//! Those that need to know the table are drawn by its family: another unit, another start, an idle part, and the same
//! system in another table.

use ubta::{Precision, Settings, Variation};

use super::dice::{Dice, short};
use super::model::{Known, Model, Sweep};

/// Which figure of the outcome is judged.
#[derive(Clone, Copy, PartialEq)]
pub enum Judged {
    LastAnswer,
    Difference,
    /// The last answer for the interval with this number.
    Interval(usize),
}

/// A model file with one measure, and how to run it.
pub struct Question {
    pub family: &'static str,
    pub index: u64,
    pub change: &'static str,
    /// The kind of option, and whether its precision is loose or tight.
    pub payoff: Option<String>,
    pub text: String,
    pub settings: Settings,
    /// The same, as `ubta run` takes them.
    flags: String,
    pub judged: Judged,
    pub exact: f64,
    /// Whether the default budget suffices for it, so that any warning or refusal is a false alarm.
    pub is_sound: bool,
}

impl Question {
    pub fn new((family, index): (&'static str, u64), model: Model, dice: &mut Dice) -> Self {
        let place = dice.whole(0, model.measures.len() - 1);
        let Known { mut formula, mut exact, is_mean, mut is_hard, interval, payoff, precisions } =
            model.measures[place].clone();
        let (mut settings, mut judged) =
            (Settings::default(), interval.map_or(Judged::LastAnswer, Judged::Interval));
        let seed = dice.whole(1, 1_000_000) as u64;
        let mut flags = format!("--seed {seed}");
        settings.seed = Some(seed);
        let is_loose = dice.chance(0.5);
        let usual = if is_loose { Some(0.03) } else { payoff.map(|own| own.1) };
        if let Some(precision) = precisions.map(|own| own[usize::from(!is_loose)]).or(usual) {
            settings.precision = Some(Precision::Relative(precision));
            flags += &format!(" --precision {}%", short(100.0 * precision));
        }
        // A rare term puts a tight precision out of reach.
        let rare = model.rare.filter(|_| is_loose || payoff.is_none());
        let payoff =
            payoff.map(|own| format!("{}, {}", own.0, if is_loose { "loose" } else { "tight" }));
        let change = match (dice.whole(0, 9), rare, model.sweep) {
            (0, ..) if is_mean => {
                let constant = short(exact.abs() * dice.scale(0.5, 1e4));
                (formula, exact) = (format!("{constant:?} + ({formula})"), constant + exact);
                "constant added"
            }
            (1..=3, Some(rare), _) if is_mean && !is_hard => {
                let cost = short(exact.abs() * dice.between(0.01, 0.05) / rare.exact);
                formula = format!("({formula}) + {cost:?} * ({})", rare.formula);
                exact += cost * rare.exact;
                "rare term added"
            }
            (roll @ 4..=5, _, Some(Sweep { key, values, before })) => {
                settings.vary.push(Variation::new(key, values));
                flags += &format!(" --vary {key}={},{}", values[0], values[1]);
                is_hard |= before[place].is_hard;
                if roll == 4 || interval.is_some() {
                    "setting of a sweep"
                } else {
                    (judged, exact) = (Judged::Difference, exact - before[place].exact);
                    "difference in a sweep"
                }
            }
            _ => "none",
        };
        let text = format!("{}\n[measure]\nm = \"{formula}\"\n", model.table);
        let is_sound = !is_hard && !model.is_hard;
        Self { family, index, change, payoff, text, settings, flags, judged, exact, is_sound }
    }

    /// The model file, under comments that say what went wrong and how to repeat it.
    pub fn as_file(&self, fault: &str) -> String {
        let Self { family, index, exact, text, flags, .. } = self;
        let figure = match self.judged {
            Judged::LastAnswer => "m".to_owned(),
            Judged::Difference => "difference".to_owned(),
            Judged::Interval(number) => format!("m in interval {number}"),
        };
        format!(
            "# {family} {index}: {fault}\n# exact {figure} = {exact:?}\n# flags {flags}\n{text}"
        )
    }
}
