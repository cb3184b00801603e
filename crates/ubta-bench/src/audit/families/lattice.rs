//! One server whose times are whole numbers of a unit such as 0.1, so that ties are common. The wait's distribution comes
//! from iterating Lindley's recursion on whole numbers.

use super::station::Station;
use crate::audit::dice::Dice;
use crate::audit::model::{Known, Model};

/// Numbers of ticks, each with its probability.
pub type Ticks = Vec<(usize, f64)>;

pub fn ticks(dice: &mut Dice, count: usize, longest: usize) -> Ticks {
    dice.shares(count).into_iter().map(|share| (dice.whole(1, longest), share)).collect()
}

pub fn mean(law: &Ticks) -> f64 {
    law.iter().map(|&(ticks, share)| ticks as f64 * share).sum()
}

/// The distribution of the work that an arrival finds, which it `stays` for with some chance. Each gap `follows` the last
/// in their list with some chance too, and is otherwise drawn afresh.
pub fn offered_waits(
    (gaps, follows): (&Ticks, f64),
    services: &Ticks,
    stays: impl Fn(usize) -> f64,
) -> Vec<f64> {
    const LONGEST: usize = 1500;
    // For each gap that is next, and each wait.
    let mut law = vec![vec![0.0; LONGEST + 1]; gaps.len()];
    law.iter_mut().zip(gaps).for_each(|(waits, gap)| waits[0] = gap.1);
    let total = |law: &[Vec<f64>]| {
        Vec::from_iter((0..=LONGEST).map(|wait| law.iter().map(|own| own[wait]).sum::<f64>()))
    };
    loop {
        let mut after = vec![vec![0.0; LONGEST + 1]; gaps.len()];
        for ((waits, after), &(gap, _)) in law.iter().zip(&mut after).zip(gaps) {
            for (wait, mass) in waits.iter().enumerate().filter(|&(_, &mass)| mass > 1e-25) {
                let staying = stays(wait);
                let works =
                    services.iter().map(|&(service, share)| (wait + service, staying * share));
                for (work, share) in works.chain([(wait, 1.0 - staying)]) {
                    after[work.saturating_sub(gap).min(LONGEST)] += mass * share;
                }
            }
        }
        let (all, mut moved) = (total(&after), 0.0);
        for (row, waits) in law.iter_mut().enumerate() {
            let before = &after[(row + gaps.len() - 1) % gaps.len()];
            for (mass, (before, all)) in waits.iter_mut().zip(before.iter().zip(&all)) {
                // Half of the mass stays put, so that a periodic chain settles too.
                let change = 0.5 * (follows * before + (1.0 - follows) * gaps[row].1 * all - *mass);
                (*mass, moved) = (*mass + change, moved + change.abs());
            }
        }
        if moved < 1e-13 {
            return total(&law);
        }
    }
}

pub fn draw(dice: &mut Dice) -> Model {
    let (gaps, services) = loop {
        let counts = [dice.whole(1, 4), dice.whole(2, 5)];
        let [gaps, services] = counts.map(|count| ticks(dice, count, 9));
        let can_wait = services.iter().any(|service| gaps.iter().any(|gap| service.0 > gap.0));
        if can_wait && (0.5..0.9).contains(&(mean(&services) / mean(&gaps))) {
            break (gaps, services);
        }
    };
    let (times, over) =
        dice.one_of(&[(1, 1), (60, 1), (1, 10), (1, 10), (3, 10), (5, 100), (7, 1000), (1, 60)]);
    let time = |ticks: usize| (ticks * times) as f64 / f64::from(over);
    let written = |law: &Ticks| {
        let (values, probs): (Vec<_>, Vec<_>) =
            law.iter().map(|&(ticks, share)| (time(ticks), share)).unzip();
        format!("discrete(values={values:?}, probs={probs:?})")
    };
    let patience = dice.chance(0.4).then(|| dice.whole(1, 8));
    let keys = patience.map(|ticks| format!("patience = \"constant(value={})\"\n", time(ticks)));
    let station = Station {
        arrivals: written(&gaps),
        service: written(&services),
        keys: keys.unwrap_or_default(),
    };
    let longest = patience.unwrap_or(usize::MAX);
    let law = offered_waits((&gaps, 0.0), &services, |wait| (wait <= longest).into());
    let over_law = |value: &dyn Fn(usize) -> f64| -> f64 {
        law.iter().enumerate().map(|(offered, mass)| mass * value(offered)).sum()
    };
    let target = dice.whole(1, 4);
    let mut measures = vec![
        Known::mean("wait", over_law(&|offered| time(offered.min(longest)))),
        Known::chance("wait > 0", 1.0 - law[0]),
        Known::chance(
            format!("wait <= {}", time(target)),
            over_law(&|offered| (offered.min(longest) <= target).into()),
        ),
        Known::chance(
            format!("wait < {}", time(target)),
            over_law(&|offered| (offered.min(longest) < target).into()),
        ),
    ];
    measures.extend(
        patience
            .map(|_| Known::chance("abandoned", over_law(&|offered| (offered > longest).into()))),
    );
    Model { table: station.in_any_table(dice, Some("0")), measures, ..Model::default() }
}
