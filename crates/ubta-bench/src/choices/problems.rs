//! Random problems, each with the exact cost and slacks of any setting. A mean service time is 1, unless a station says otherwise.

use crate::audit::dice::{Dice, short};
use crate::audit::families::birth_death::Markovian;
use crate::audit::families::schedules::Day;

/// A name, and what draws a problem.
pub type Kind = (&'static str, fn(&mut Dice) -> Problem);

/// A kind's place here is part of its seeds.
pub const KINDS: [Kind; 4] =
    [("erlang", erlang), ("jackson", jackson), ("priced-waits", priced_waits), ("rota", rota)];

#[derive(Debug)]
pub struct Truth {
    pub cost: f64,
    /// One for each target, as a share of its limit. It holds where this is 0 or more.
    pub slacks: Vec<f64>,
}

/// A function of a setting's values, in the order of `choose`.
type Of<T> = Box<dyn Fn(&[usize]) -> T>;

pub struct Problem {
    pub text: String,
    /// There is none where it is unstable.
    pub truth: Of<Option<Truth>>,
    /// The settings that must not beat a choice.
    pub rivals: Of<Vec<Vec<usize>>>,
}

impl Truth {
    pub fn is_feasible(&self) -> bool {
        self.slacks.iter().all(|&own| own >= 0.0)
    }
}

/// Every setting of keys that each run from 1 to their most.
fn everything(most: Vec<usize>) -> Of<Vec<Vec<usize>>> {
    let longer = |all: Vec<Vec<usize>>, &most: &usize| {
        Vec::from_iter(
            all.iter().flat_map(|own| (1..=most).map(move |last| [own, &[last][..]].concat())),
        )
    };
    Box::new(move |_| most.iter().fold(vec![Vec::new()], longer))
}

/// A queue's text, and the queue with so many servers if that is stable.
fn queue(dice: &mut Dice) -> (String, impl Fn(usize) -> Option<Markovian> + use<>) {
    let arrival = dice.scale(0.5, 60.0);
    let giving_up = if dice.chance(0.4) { dice.scale(0.2, 2.0) } else { 0.0 };
    let room = (giving_up == 0.0 && dice.chance(0.3)).then(|| dice.whole(1, 10));
    let mut text = format!(
        "[queue]\narrivals = \"exponential(rate={arrival})\"\nservice = \"exponential(mean=1)\"\n"
    );
    text.extend(
        (giving_up > 0.0).then(|| format!("patience = \"exponential(rate={giving_up})\"\n")),
    );
    text.extend(room.map(|room| format!("waiting_room = {room}\n")));
    let with = move |servers: usize| {
        let is_stable = giving_up > 0.0 || room.is_some() || servers as f64 > arrival;
        is_stable.then_some(Markovian { arrival, service: 1.0, giving_up, servers, room })
    };
    (text, with)
}

/// The fewest servers for one or two targets, among 200.
fn erlang(dice: &mut Dice) -> Problem {
    let (text, with) = queue(dice);
    let Markovian { giving_up, room, .. } = with(200).expect("the load is far below that");
    type Measure = (&'static str, f64, fn(&Markovian) -> f64);
    let mut measures: Vec<Measure> = vec![
        ("wait", dice.scale(0.01, 0.3), |own| own.found().waiting / own.arrival),
        ("wait > 0", dice.between(0.05, 0.5), |own| own.found().delayed),
    ];
    let last: Measure = match room {
        Some(_) => ("blocked", dice.scale(0.002, 0.1), |own| own.found().blocked),
        None if giving_up > 0.0 => ("abandoned", dice.scale(0.005, 0.1), |own| {
            own.giving_up * own.found().waiting / own.arrival
        }),
        None => ("quantile(wait, 0.9)", dice.scale(0.05, 1.0), |own| own.wait_exceeded(0.1)),
    };
    if room.is_none() && dice.chance(0.5) {
        measures.push(last);
        measures.remove(dice.whole(0, 2));
        measures.truncate(dice.whole(1, 2));
    } else {
        measures = vec![dice.one_of(&measures), last];
    }
    let lines = String::from_iter(
        measures.iter().enumerate().map(|(at, own)| format!("m{at} = \"{}\"\n", own.0)),
    );
    let targets =
        Vec::from_iter(measures.iter().enumerate().map(|(at, own)| format!("m{at} <= {}", own.1)));
    let truth = move |own: &[usize]| {
        let queue = with(own[0])?;
        Some(Truth {
            cost: own[0] as f64,
            slacks: measures.iter().map(|(_, limit, of)| 1.0 - of(&queue) / limit).collect(),
        })
    };
    Problem {
        text: format!(
            "{text}[measure]\n{lines}[optimize]\nchoose = {{ servers = \"1..200\" }}\nsubject_to = {targets:?}\n"
        ),
        truth: Box::new(truth),
        rivals: everything(vec![200]),
    }
}

/// Servers against the cost of waiting and of lost customers, with no target.
fn priced_waits(dice: &mut Dice) -> Problem {
    let ((text, with), [waiting, lost]) =
        (queue(dice), [dice.scale(0.3, 10.0), dice.scale(2.0, 20.0)]);
    let rate = with(200).expect("the load is far below that").arrival;
    let truth = move |own: &[usize]| {
        let (queue, found) = with(own[0]).map(|own| (own, own.found()))?;
        Some(Truth {
            cost: own[0] as f64 + waiting * found.waiting + lost * (queue.arrival - found.busy),
            slacks: Vec::new(),
        })
    };
    let text = format!(
        "{text}[measure]\nline = \"time_average(waiting)\"\nlost = \"not served\"\n[optimize]\nchoose = {{ servers = \"1..200\" }}\n\
         minimize = \"servers + {waiting} * line + {lost} * {rate} * lost\"\n"
    );
    Problem { text, truth: Box::new(truth), rivals: everything(vec![200]) }
}

/// A line of stations with a loop from its end, each with its own price of a server.
fn jackson(dice: &mut Dice) -> Problem {
    let count = dice.whole(2, 4);
    let (most, back) =
        ([20, 12, 10][count - 2], if dice.chance(0.5) { dice.between(0.05, 0.3) } else { 0.0 });
    let onward = Vec::from_iter((1..count).map(|_| dice.between(0.5, 1.0)));
    let reached = |station: usize| onward[..station].iter().product::<f64>();
    let mut text = "[network]\narrivals = \"exponential(rate=1)\"\nenter = \"s0\"\n".to_owned();
    let mut stations = Vec::new();
    for station in 0..count {
        let arrival = reached(station) / (1.0 - back * reached(count - 1));
        let mean = short(dice.between(0.5, 0.55 * most as f64) / arrival);
        let (next, share) = onward.get(station).map_or((0, back), |&own| (station + 1, own));
        text += &format!(
            "[network.stations.s{station}]\nservice = \"exponential(mean={mean})\"\nnext = {{ s{next} = {share} }}\n"
        );
        stations.push((
            Markovian { arrival, service: 1.0 / mean, giving_up: 0.0, servers: 1, room: None },
            10 * dice.whole(2, 20),
        ));
    }
    let waits = move |servers: &[usize]| {
        let one = |(&(own, price), &servers): (&(Markovian, usize), _)| {
            let is_stable = servers as f64 * own.service > 1.0001 * own.arrival;
            is_stable
                .then(|| ((price * servers) as f64, Markovian { servers, ..own }.found().waiting))
        };
        Option::<Vec<_>>::from_iter(stations.iter().zip(servers).map(one))
    };
    let fullest = waits(&vec![most; count]).expect("each load is below that");
    let least: f64 = fullest.iter().map(|own| own.1).sum();
    let mut limits = vec![short(least + dice.scale(0.2, 3.0))];
    limits.extend(dice.chance(0.4).then(|| short(fullest[0].1 + dice.scale(0.05, 0.5))));
    let keys = Vec::from_iter(
        (0..count).map(|own| format!("\"stations.s{own}.servers\" = \"1..{most}\"")),
    );
    let terms = Vec::from_iter(
        fullest
            .iter()
            .enumerate()
            .map(|(at, own)| format!("{} * stations.s{at}.servers", own.0 / most as f64)),
    );
    let targets = Vec::from_iter(
        ["total", "first"].iter().zip(&limits).map(|(name, limit)| format!("{name} <= {limit}")),
    );
    text += &format!(
        "[measure]\ntotal = \"wait\"\nfirst = \"s0.wait\"\n[optimize]\nchoose = {{ {} }}\nminimize = \"{}\"\nsubject_to = {targets:?}\n",
        keys.join(", "),
        terms.join(" + ")
    );
    let truth = move |servers: &[usize]| {
        let own = waits(servers)?;
        let values = [own.iter().map(|own| own.1).sum(), own[0].1];
        Some(Truth {
            cost: own.iter().map(|own| own.0).sum(),
            slacks: limits.iter().zip(values).map(|(limit, own)| 1.0 - own / limit).collect(),
        })
    };
    Problem { text, truth: Box::new(truth), rivals: everything(vec![most; count]) }
}

/// A day with a target on the whole of it, on every interval, or both. A rota must have no server to spare.
fn rota(dice: &mut Dice) -> Problem {
    let (count, interval, peak) =
        (dice.whole(4, 12), dice.scale(0.5, 8.0), dice.between(2.0, 12.0));
    let arrivals =
        Vec::from_iter((0..count).map(|_| short(interval * peak * dice.between(0.15, 1.0))));
    let (giving_up, closes) =
        (if dice.chance(0.5) { dice.scale(0.2, 1.0) } else { 0.0 }, dice.chance(0.5));
    let (whole, each) = (dice.scale(0.02, 0.2), dice.between(0.15, 0.5));
    let (whole, each) =
        dice.one_of(&[(Some(whole), None), (None, Some(each)), (Some(whole), Some(each))]);
    let mut text = "[queue]\nservice = \"exponential(mean=1)\"\n".to_owned();
    text.extend(
        (giving_up > 0.0).then(|| format!("patience = \"exponential(rate={giving_up})\"\n")),
    );
    text += &format!(
        "[schedule]\ninterval = {interval}\narrivals = {arrivals:?}\ncloses = {closes}\n[optimize]\nchoose = {{ \"schedule.servers\" = \"1..40\" }}\n"
    );
    text.extend(whole.map(|own| format!("subject_to = [\"mean_wait <= {own}\"]\n")));
    text.extend(each.map(|own| format!("in_every_interval = [\"delayed <= {own}\"]\n")));
    let truth = move |servers: &[usize]| {
        let (total, staff) = (arrivals.iter().sum::<f64>(), servers.iter().sum::<usize>() as f64);
        let day = Day {
            interval,
            arrivals: arrivals.clone(),
            servers: servers.to_vec(),
            giving_up,
            room: None,
            busyness: vec![1.0],
            closes,
        };
        let (rows, waits) =
            (closes || giving_up > 0.0 || total < interval * staff).then(|| day.solve())?;
        let worst = rows.iter().map(|own| own[1][0]).fold(0.0, f64::max);
        let slacks =
            [whole.map(|own| 1.0 - waits / total / own), each.map(|own| 1.0 - worst / own)];
        Some(Truth { cost: staff, slacks: slacks.into_iter().flatten().collect() })
    };
    let fewer = |servers: &[usize]| {
        let without = |at: usize| {
            Vec::from_iter(
                servers.iter().enumerate().map(|(own, count)| count - usize::from(own == at)),
            )
        };
        (0..servers.len()).filter(|&at| servers[at] > 1).map(without).collect()
    };
    Problem { text, truth: Box::new(truth), rivals: Box::new(fewer) }
}
