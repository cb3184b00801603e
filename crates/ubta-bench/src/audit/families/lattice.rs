//! One server whose times are whole numbers of a unit such as 0.1, so that ties are common. The wait's distribution comes
//! from iterating Lindley's recursion on whole numbers.

use super::station::Station;
use crate::audit::dice::Dice;
use crate::audit::model::{Known, Model};

/// Numbers of ticks, each with its probability.
type Ticks = Vec<(usize, f64)>;

fn ticks(dice: &mut Dice, count: usize, longest: usize) -> Ticks {
    dice.shares(count).into_iter().map(|share| (dice.whole(1, longest), share)).collect()
}

fn mean(law: &Ticks) -> f64 {
    law.iter().map(|&(ticks, share)| ticks as f64 * share).sum()
}

/// The distribution of the work that an arrival finds. Whoever finds more than the patience gives up.
fn offered_waits(gaps: &Ticks, services: &Ticks, patience: usize) -> Vec<f64> {
    const LONGEST: usize = 1500;
    let mut law = vec![0.0; LONGEST + 1];
    law[0] = 1.0;
    loop {
        // Half of the mass stays put, so that a periodic chain settles too.
        let mut next = Vec::from_iter(law.iter().map(|mass| 0.5 * mass));
        for (wait, mass) in law.iter().enumerate().filter(|&(_, &mass)| mass > 1e-25) {
            for &(service, first) in services {
                let work = if wait <= patience { wait + service } else { wait };
                for &(gap, second) in gaps {
                    next[work.saturating_sub(gap).min(LONGEST)] += 0.5 * mass * first * second;
                }
            }
        }
        let moved: f64 = next.iter().zip(&law).map(|(new, old)| (new - old).abs()).sum();
        law = next;
        if moved < 1e-13 {
            return law;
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
    let law = offered_waits(&gaps, &services, longest);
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
