//! Plain runs in the steady state, which show what each signal usually is, and what one draw does to it.

use serde::{Deserialize, Serialize};

use super::climb::Route;
use super::run_blocks;
use super::screen::{LANES, ROUNDS, Screen, TILE, Tally, skip};
use crate::job::{Context, Summary};
use crate::model::RegressorLayout;
use crate::pilot::Ledger;
use crate::splitting::ensemble::{Reader, Score, Signal};
use crate::splitting::ways::Probed;
use crate::{Buffer, Moments, Result, Side};

/// Only the first so many features and noise variables are looked at.
pub(super) const MOST_FEATURES: usize = 8;

/// The signals are read at about so many moments.
const READINGS: u64 = 256;

/// A signal that has its extreme value this often goes no further.
const CAPPED: f64 = 2e-3;

/// A feature is out of the ordinary this many standard deviations from its mean.
const UNUSUAL: f64 = 3.0;

/// A noise variable moves a feature if their correlation is above this.
const MOVES: f64 = 0.1;

/// Walkers make the draws that have more than this chance.
const DRAWN: f64 = 1e-5;

/// Draws that they do not make may account for this share of an event.
const HARMLESS: f64 = 0.03;

#[derive(Serialize, Deserialize)]
pub(super) struct Survey {
    pub(super) screen: Screen,
    pub(super) signals: Vec<Seen>,
    /// A feature, a noise variable that moves it, and the slope of its change in that.
    slopes: Vec<(usize, usize, f64)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Seen {
    pub(super) signal: Signal,
    mean: f64,
    std_dev: f64,
    /// Whether it seems able to fall further than it did, and to rise further.
    is_open: [bool; 2],
}

impl Seen {
    /// There is none unless it is finite throughout.
    fn new(signal: Signal, values: &[f64]) -> Option<Self> {
        let moments = Some(Moments::of(values)).filter(|own| own.count() > 0 && own.is_finite())?;
        let is_open = |end| (values.iter().filter(|&&own| own == end).count() as f64) < CAPPED * values.len() as f64;
        let (mean, std_dev) = (moments.mean(), moments.variance().sqrt());
        Some(Self { signal, mean, std_dev, is_open: <[f64; 2]>::from(moments.range()).map(is_open) })
    }
}

/// The steps that a survey takes, of a chain that forgets its start within this window.
pub(super) fn steps(window: u64) -> u64 {
    LANES as u64 * (window + length(window))
}

fn length(window: u64) -> u64 {
    ROUNDS[2].max(2 * window)
}

impl Survey {
    /// There is none if a value was not finite.
    pub(super) fn run(probed: &Probed, window: u64, ledger: &mut Ledger) -> Result<Option<Self>> {
        let block = |_, context: &mut Context| Ok(Summary::deciding(&Self::of(probed, window, context)?));
        Ok(run_blocks(ledger, (1, steps(window)), &("survey", window), block)?.verdicts().next().flatten())
    }

    fn of(probed: &Probed, window: u64, context: &mut Context) -> Result<Self> {
        const LEN: usize = TILE * LANES;
        let (process, layout) = (&probed.process, RegressorLayout::of(&probed.process));
        let mut lanes = process.lanes(LANES, context.isa());
        let mut reader = Reader::new(&mut *lanes, process.outputs(), LANES, context.isa());
        let [features, noise] = [layout.features(), layout.columns() - layout.features()].map(|own| own.min(MOST_FEATURES));
        let columns = probed.outputs.iter().copied().chain(probed.ways.iter().map(|own| own.margin));
        let signals = columns.map(Signal::Column).chain((0..reader.feature_count().min(MOST_FEATURES)).map(Signal::Feature));
        let signals = Vec::from_iter([Signal::Own].into_iter().chain(signals));
        let (mut readings, mut tally) = (vec![Vec::new(); signals.len()], Tally::default());
        let [mut values, mut recorded] = [process.outputs(), layout.columns()].map(|rows| Buffer::filled(rows * LEN, 0.0));
        let (mut changes, mut draws) = (vec![Vec::new(); features], vec![Vec::new(); noise]);
        skip(&mut *lanes, window, context)?;
        let tiles = length(window) / TILE as u64;
        for tile in 0..tiles {
            let is_read = tile % (tiles / READINGS) == 0;
            if is_read {
                reader.read(&mut *lanes, Side::Leader, signals.iter().copied());
                readings.iter_mut().zip(&signals).for_each(|(all, &own)| all.extend_from_slice(reader.row(own)));
            }
            lanes.draw(&mut context.stream, TILE);
            if is_read && noise > 0 {
                lanes.recorder().advance_recording(Side::Leader, 0..TILE, &mut values, &mut recorded);
                for (all, own) in changes.iter_mut().zip(recorded.chunks(LEN)) {
                    all.extend((0..LANES).map(|lane| own[LANES + lane] - own[lane]));
                }
                let drawn = recorded.chunks(LEN).skip(layout.features());
                draws.iter_mut().zip(drawn).for_each(|(all, own)| all.extend_from_slice(&own[..LANES]));
            } else {
                lanes.advance(Side::Leader, 0..TILE, Some(&mut values));
            }
            tally.add(&values);
            context.spend(LEN as u64)?;
        }
        let seen = signals.iter().zip(&readings).skip(usize::from(!reader.has_own));
        let pairs = (0..features).flat_map(|feature| (0..noise).map(move |noise| (feature, noise)));
        let slopes = pairs.filter_map(|(feature, noise)| Some((feature, noise, slope(&draws[noise], &changes[feature])?)));
        let mut signals = Vec::from_iter(seen.filter_map(|(&signal, values)| Seen::new(signal, values)));
        // A queue with one server has the same feature several times.
        signals.dedup_by(|a, b| matches!([a.signal, b.signal], [Signal::Feature(_), Signal::Feature(_)]) && (a.mean, a.std_dev) == (b.mean, b.std_dev));
        Ok(Self { screen: tally.finish(), signals, slopes: slopes.collect() })
    }

    fn seen(&self, signal: Signal) -> Option<&Seen> {
        self.signals.iter().find(|own| own.signal == signal)
    }

    /// Whether a score of one signal seems able to rise further than it did.
    pub(super) fn can_rise(&self, score: &Score) -> bool {
        score.iter().all(|&(signal, weight)| self.seen(signal).is_some_and(|own| own.is_open[usize::from(weight > 0.0)]))
    }

    /// Whether much of a route's event may come by single draws that are too rare for any walker to make.
    ///
    /// Such a draw takes some feature from its usual value to the one that it has in the event. Its chance is from the
    /// noise's own distribution, and the event is taken to last for as long as it takes to climb to it.
    pub(super) fn comes_by_one_draw(&self, probed: &Probed, route: &Route) -> bool {
        let layout = RegressorLayout::of(&probed.process);
        self.slopes.iter().any(|&(feature, noise, slope)| {
            let Some((seen, there)) = self.seen(Signal::Feature(feature)).zip(route.features.get(feature)) else { return false };
            let (distance, atoms) = (there - seen.mean, layout.sources[0].noise[noise].atoms());
            let mean: f64 = atoms.iter().map(|(value, chance)| value * chance).sum();
            let enough = atoms.iter().filter(|(value, _)| (value - mean) * slope / distance >= 1.0);
            let chance: f64 = enough.map(|own| own.1).sum();
            distance.abs() > UNUSUAL * seen.std_dev && chance < DRAWN && chance * route.age.max(1.0) > HARMLESS * route.chance
        })
    }
}

/// That of the regression of the second on the first, if they are correlated.
fn slope(causes: &[f64], effects: &[f64]) -> Option<f64> {
    let [cause, effect] = [causes, effects].map(Moments::of);
    let products = causes.iter().zip(effects).map(|(a, b)| (a - cause.mean()) * (b - effect.mean()));
    let covariance = products.sum::<f64>() / causes.len() as f64;
    let correlation = covariance / (cause.variance() * effect.variance()).sqrt();
    Some(covariance / cause.variance()).filter(|own| own.is_finite() && correlation.abs() > MOVES)
}
