//! Plain runs in the steady state, which show what each signal usually is, and what one draw does to it.

use serde::{Deserialize, Serialize};

use super::regression::least_squares;
use super::run_blocks;
use super::screen::{LANES, ROUNDS, Screen, TILE, Tally, skip};
use crate::job::{Context, Summary};
use crate::model::RegressorLayout;
use crate::pilot::Ledger;
use crate::splitting::ensemble::{Reader, Score, Signal};
use crate::splitting::ways::Probed;
use crate::{Buffer, Moments, Result, Side};

/// Only the first so many features and noise variables are looked at.
const MOST_FEATURES: usize = 8;
const MOST_NOISE: usize = 16;

/// The signals are read at so many moments.
const READINGS: u64 = 1024;

/// A signal that has its extreme value this often goes no further.
const CAPPED: f64 = 2e-3;

/// A noise variable's tail is one in so many of its draws. It moves a signal if it shifts its mean change by so many
/// standard deviations.
const TAIL: usize = 50;
const MOVES: f64 = 0.3;

/// The steps with the largest changes make a slope at most so many times as steep.
const STEEPER: f64 = 2.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Survey {
    pub(super) screen: Screen,
    pub(super) signals: Vec<Seen>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Seen {
    pub(super) signal: Signal,
    pub(super) mean: f64,
    std_dev: f64,
    /// For each noise variable, how much it changes for each unit that a draw is far below its mean, and far above.
    pub(super) slopes: Vec<[f64; 2]>,
    /// Whether it seems able to fall further than it did, and to rise further.
    is_open: [bool; 2],
}

impl Seen {
    /// From its values before and after some steps, which had these draws. There is none unless it is finite throughout.
    fn new(signal: Signal, [values, after]: &[Vec<f64>; 2], draws: &[Vec<f64>]) -> Option<Self> {
        let moments = Some(Moments::of(values)).filter(|own| own.count() > 0 && own.is_finite())?;
        let changes =
            Vec::from_iter(after.iter().zip(values).map(|(after, before)| after - before));
        let mut slopes = Vec::from_iter(draws.iter().map(|own| slopes(own, &changes)));
        [1.0, -1.0]
            .into_iter()
            .for_each(|sign| steepen(&mut slopes, sign, draws, [values, &changes]));
        let is_open = |end| {
            (values.iter().filter(|&&own| own == end).count() as f64) < CAPPED * values.len() as f64
        };
        let (mean, std_dev) = (moments.mean(), moments.variance().sqrt());
        Some(Self {
            signal,
            mean,
            std_dev,
            slopes,
            is_open: <[f64; 2]>::from(moments.range()).map(is_open),
        })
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
        let block =
            |_, context: &mut Context| Ok(Summary::deciding(&Self::of(probed, window, context)?));
        Ok(run_blocks(ledger, (1, steps(window)), &("survey", window), block)?
            .verdicts()
            .next()
            .flatten())
    }

    fn of(probed: &Probed, window: u64, context: &mut Context) -> Result<Self> {
        const LEN: usize = TILE * LANES;
        let (process, layout) = (&probed.process, RegressorLayout::of(&probed.process));
        let mut lanes = process.lanes(LANES, context.isa());
        let mut reader = Reader::new(&mut *lanes, process.outputs(), LANES, context.isa());
        let columns =
            probed.outputs.iter().copied().chain(probed.ways.iter().map(|own| own.margin));
        let signals = columns
            .map(Signal::Column)
            .chain((0..reader.feature_count().min(MOST_FEATURES)).map(Signal::Feature));
        let signals = Vec::from_iter([Signal::Own].into_iter().chain(signals));
        let (mut readings, mut tally) =
            (vec![[Vec::new(), Vec::new()]; signals.len()], Tally::default());
        let mut draws = vec![Vec::new(); (layout.columns() - layout.features()).min(MOST_NOISE)];
        let mut values = Buffer::filled(process.outputs() * LEN, 0.0);
        let mut recorded = Buffer::filled(layout.columns() * LANES, 0.0);
        skip(&mut *lanes, window, context)?;
        for _ in 0..READINGS {
            for when in 0..2 {
                reader.read(&mut *lanes, Side::Leader, signals.iter().copied());
                readings
                    .iter_mut()
                    .zip(&signals)
                    .for_each(|(all, &own)| all[when].extend_from_slice(reader.row(own)));
                if when == 0 && !draws.is_empty() {
                    lanes.draw(&mut context.stream, 1);
                    lanes.recorder().advance_recording(
                        Side::Leader,
                        0..1,
                        &mut values[..process.outputs() * LANES],
                        &mut recorded,
                    );
                    let drawn = recorded.chunks(LANES).skip(layout.features());
                    draws.iter_mut().zip(drawn).for_each(|(all, own)| all.extend_from_slice(own));
                    context.spend(LANES as u64)?;
                }
            }
            tally.measure(&mut *lanes, length(window) / READINGS, &mut values, context)?;
        }
        let seen = signals.iter().zip(&readings).skip(usize::from(!reader.has_own));
        let mut signals =
            Vec::from_iter(seen.filter_map(|(&signal, values)| Seen::new(signal, values, &draws)));
        // A queue with one server has the same feature several times.
        signals.dedup_by(|a, b| {
            matches!([a.signal, b.signal], [Signal::Feature(_), Signal::Feature(_)])
                && (a.mean, a.std_dev) == (b.mean, b.std_dev)
        });
        Ok(Self { screen: tally.finish(), signals })
    }

    pub(super) fn seen(&self, signal: Signal) -> Option<&Seen> {
        self.signals.iter().find(|own| own.signal == signal)
    }

    /// Whether a score of one signal seems able to rise further than it did.
    pub(super) fn can_rise(&self, score: &Score) -> bool {
        score.iter().all(|&(signal, weight)| {
            self.seen(signal).is_some_and(|own| own.is_open[usize::from(weight > 0.0)])
        })
    }
}

/// The [`slopes`](Seen::slopes) of these changes in these draws. A queue that is mostly empty feels only one tail, so each has its own.
fn slopes(draws: &[f64], changes: &[f64]) -> [f64; 2] {
    let [draw, change] = [draws, changes].map(Moments::of);
    let mut pairs = Vec::from_iter(
        draws.iter().zip(changes).map(|(a, b)| (a - draw.mean(), b - change.mean())),
    );
    let count = pairs.len() / TAIL;
    let by_draw = |a: &(f64, f64), b: &(f64, f64)| a.0.total_cmp(&b.0);
    let above = pairs.select_nth_unstable_by(count, by_draw).2;
    above.select_nth_unstable_by(above.len() - count, by_draw);
    [&pairs[..count], &pairs[pairs.len() - count..]].map(|tail| {
        let (sizes, effects): (Vec<_>, Vec<_>) =
            tail.iter().map(|own| (own.0.abs(), own.1)).unzip();
        let [size, effect] = [&sizes, &effects].map(|own| Moments::of(own));
        let products =
            sizes.iter().zip(&effects).map(|(a, b)| (a - size.mean()) * (b - effect.mean()));
        // The slope within the tail counts where it is the steeper, less its standard error.
        let (overall, within) =
            (effect.mean() / size.mean(), products.sum::<f64>() / (size.variance() * count as f64));
        let left = (effect.variance() / size.variance() - within * within).max(0.0);
        let within = within - (left / count as f64).sqrt().copysign(within);
        let slope = if within.is_finite() && within / overall > 1.0 { within } else { overall };
        if slope.is_finite() && effect.mean().abs() > MOVES * change.variance().sqrt() {
            slope
        } else {
            0.0
        }
    })
}

/// Makes the slopes of this sign as steep as they are in the steps with the largest such changes. A queue that is mostly empty
/// passes on only a part of a long service, and on the way to a rare event it passes on all.
fn steepen(slopes: &mut [[f64; 2]], sign: f64, draws: &[Vec<f64>], [values, changes]: [&[f64]; 2]) {
    let (mut steps, count) = (Vec::from_iter(0..changes.len()), changes.len() / TAIL);
    steps.select_nth_unstable_by(count, |&a, &b| {
        (sign * changes[b]).total_cmp(&(sign * changes[a]))
    });
    let at_largest = |all: &[f64]| Vec::from_iter(steps[..count].iter().map(|&step| all[step]));
    let regressors = draws.iter().map(|own| at_largest(own)).chain([at_largest(values)]);
    let weights = least_squares(&Vec::from_iter(regressors), &at_largest(changes));
    for (own, weight) in slopes.iter_mut().zip(weights) {
        let slope = &mut own[usize::from(sign * weight > 0.0)];
        if sign * *slope > 0.0 && weight.is_finite() {
            *slope = sign * weight.abs().clamp(slope.abs(), STEEPER * slope.abs());
        }
    }
}
