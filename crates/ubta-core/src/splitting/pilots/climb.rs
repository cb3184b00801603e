//! An ensemble that climbs a score until it reaches a goal, and places each edge about e times rarer than the last.

use std::f64::consts::E;

use serde::{Deserialize, Serialize};

use super::goal::Event;
use super::run_blocks;
use super::sample::{Hits, Sample, grid};
use crate::estimands::Centre;
use crate::job::{Context, Summary};
use crate::pilot::Ledger;
use crate::splitting::ensemble::{Ensemble, Ladder, Score};
use crate::splitting::ways::Probed;
use crate::{Result, copy_lanes};

pub(super) const WALKERS: usize = 512;

/// A spell between two edges lasts for this share of a window, and at least so many steps.
const SPELL: (u64, u64) = (8, 16);

/// So many steps of a spell are sampled, and so many at the end.
const SAMPLED: (u64, u64) = (32, 256);

/// The last sample is cut into so many stretches, to tell how steadily weight flows to the event.
const STRETCHES: u32 = 8;

/// An edge is placed from at least so many scores.
const ENOUGH_SCORES: usize = 64;

/// The goal is reached once this many walkers carry it, of whose weight the top bin has less than this share.
const REACHED: (f64, f64) = (10.0, 1.0 / 3.0);

/// The climb is given up after so many steps of a walker for each bin have found no higher score,
const PATIENCE: u64 = 1 << 17;

/// or at so many edges, or where the top bin has this weight. No distribution's draws are right beyond it.
const LIMITS: (usize, f64) = (120, 1e-22);

/// An edge is kept only if it is so many times rarer than the one before.
const APART: f64 = 2.0;

/// Why a climb ended short of its goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Failure {
    Nowhere,
    TooDeep,
    NotFinite,
    Budget,
}

/// A ladder that reaches a goal, and what its ensemble saw there.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Route {
    pub(super) event: Event,
    pub(super) ladder: Ladder,
    /// The usual ratio between the chances of two edges.
    pub(super) ratio: f64,
    pub(super) chance: f64,
    /// The mean steps since a walker in the event left the lowest bin.
    pub(super) age: f64,
    /// The sum of the squares of the shares that some stretches of time had of the event. It is low for a good score.
    pub(super) unevenness: f64,
    /// The same for the bins. It is high for a score that tells whether the event holds.
    pub(super) sharpness: f64,
    /// The mean score in the event.
    pub(super) height: f64,
    /// The mean of each column, less its usual value.
    pub(super) shifts: Vec<f64>,
    /// For a tail: the key at which it begins, order statistics around that, and the quantile.
    pub(super) cut: f64,
    pub(super) points: Vec<f64>,
    pub(super) centre: Centre,
}

/// What is to be climbed.
#[derive(Clone, Copy)]
pub(super) struct Climb<'a> {
    pub(super) probed: &'a Probed<'a>,
    pub(super) event: Event,
    pub(super) usual: &'a [f64],
    pub(super) window: u64,
}

struct Climber<'a> {
    climb: Climb<'a>,
    ensemble: Ensemble<'a>,
    ages: Vec<u32>,
    /// Those in the top bin since it was made.
    scores: Vec<f64>,
    steps_left: u64,
}

impl Climb<'_> {
    /// Climbs each of these scores, within so many steps in all.
    pub(super) fn run(
        self,
        scores: &[Score],
        steps: u64,
        ledger: &mut Ledger,
    ) -> Result<Vec<Result<Route, Failure>>> {
        let each = steps / scores.len().max(1) as u64;
        let block = |block: usize, context: &mut Context| {
            let ladders = vec![Ladder { score: scores[block].clone(), edges: Vec::new() }];
            let ensemble = Ensemble::for_pilot(&self.probed.process, ladders, WALKERS, context);
            let (ages, steps_left) = (vec![0; WALKERS], each / WALKERS as u64);
            let mut climber =
                Climber { climb: self, ensemble, ages, scores: Vec::new(), steps_left };
            let verdict = match climber.run(context) {
                Err(Stop::Cancelled(error)) => return Err(error),
                Err(Stop::Failed(failure)) => Err(failure),
                Ok(route) => Ok(route),
            };
            Ok(Summary::deciding(&verdict))
        };
        if scores.is_empty() {
            return Ok(Vec::new());
        }
        let expected = each.min(64 * self.spell() * WALKERS as u64);
        let summary = run_blocks(
            ledger,
            (scores.len(), expected),
            &("climbs", self.event, scores, each),
            block,
        )?;
        Ok(summary.verdicts().map(|own| own.unwrap_or(Err(Failure::NotFinite))).collect())
    }

    fn spell(self) -> u64 {
        (self.window / SPELL.0).max(SPELL.1)
    }
}

enum Stop {
    Cancelled(crate::Error),
    Failed(Failure),
}

impl Climber<'_> {
    fn run(&mut self, context: &mut Context) -> Result<Route, Stop> {
        let (spell, event, mut idle) = (self.climb.spell(), self.climb.event, 0);
        self.walk(self.climb.window, 0, context)?;
        self.scores.clear();
        let age = loop {
            let mut sample = self.walk(spell, SAMPLED.0, context)?;
            let top = self.ensemble.ladders[0].edges.len();
            let (mass, hits) =
                (sample.masses[top] / sample.steps, Hits::of(event, &mut sample.records));
            let (is_seen, edge) =
                (hits.effective_count() >= REACHED.0, next_edge(&mut self.scores));
            let is_stuck = edge.is_none() && self.scores.len() >= ENOUGH_SCORES;
            if is_seen
                && (is_stuck || hits.mean(|own| f64::from(own.bin as usize == top)) < REACHED.1)
            {
                break hits.mean(|own| own.age.into());
            }
            idle = if edge.is_some() { 0 } else { idle + spell * (WALKERS / (top + 1)) as u64 };
            if top >= LIMITS.0
                || idle >= PATIENCE.max(4 * spell * WALKERS as u64 / (top + 1) as u64)
            {
                return Err(Stop::Failed(Failure::Nowhere));
            }
            if 0.0 < mass && mass < LIMITS.1 {
                return Err(Stop::Failed(Failure::TooDeep));
            }
            if let Some(edge) = edge {
                self.ensemble.ladders[0].edges.push(edge);
                self.scores.clear();
            }
        };
        // The last bins are new, and the weight has yet to flow up to them.
        let lasting = (age as u64).max(2 * spell);
        self.walk(lasting, 0, context)?;
        let sample = self.walk(4 * lasting, SAMPLED.1, context)?;
        self.route(sample).ok_or(Stop::Failed(Failure::Nowhere))
    }

    /// Takes so many steps, of which about so many are sampled.
    fn walk(&mut self, steps: u64, sampled: u64, context: &mut Context) -> Result<Sample, Stop> {
        self.steps_left =
            self.steps_left.checked_sub(steps).ok_or(Stop::Failed(Failure::Budget))?;
        let (ensemble, usual) = (&mut self.ensemble, self.climb.usual);
        let (top, mut greatest) = (ensemble.ladders[0].edges.len(), f64::MIN);
        let mut sample = Sample {
            masses: vec![0.0; top + 1],
            shifts: vec![0.0; usual.len()],
            ..Sample::default()
        };
        for step in 0..steps {
            let is_sampled = sampled > 0 && step % steps.div_ceil(sampled) == 0;
            ensemble.advance(is_sampled);
            if is_sampled {
                sample.add(ensemble, self.climb.event, &self.ages, usual);
            }
            let copies = ensemble.resample().to_vec();
            [&mut self.ages, &mut ensemble.bins]
                .into_iter()
                .for_each(|own| copy_lanes(own, WALKERS, &copies));
            let lowest = ensemble.ladders[0].edges.last().copied().unwrap_or(f64::MIN);
            for &score in
                ensemble.reader.scores.iter().filter(|&&own| own >= lowest && own.is_finite())
            {
                if is_sampled || sampled > 0 && score > greatest {
                    self.scores.push(score);
                }
                greatest = greatest.max(score);
            }
            copy_lanes(&mut ensemble.reader.scores, WALKERS, &copies);
            let binned = self.ages.iter_mut().zip(&ensemble.bins);
            binned.for_each(|(age, &bin)| *age = if bin == 0 { 0 } else { age.saturating_add(1) });
            context.spend(WALKERS as u64).map_err(Stop::Cancelled)?;
        }
        let is_finite = ensemble.fault.is_none() && sample.shifts.iter().all(|own| own.is_finite());
        if is_finite { Ok(sample) } else { Err(Stop::Failed(Failure::NotFinite)) }
    }

    /// There is none if the goal was lost again.
    fn route(&self, Sample { steps, mut records, masses, shifts }: Sample) -> Option<Route> {
        let (event, Ladder { score, edges }) = (self.climb.event, self.ensemble.ladders[0].clone());
        let (mut kept, mut ratios, mut last) = (Vec::new(), Vec::new(), steps);
        for (bin, edge) in (1..).zip(edges) {
            let beyond: f64 = masses[bin..].iter().sum();
            if beyond > 0.0 && last >= APART * beyond {
                kept.push(edge);
                ratios.push(std::mem::replace(&mut last, beyond) / beyond);
            }
        }
        ratios.sort_by(f64::total_cmp);
        let hits = Hits::of(event, &mut records);
        let shares = (0..STRETCHES).map(|stretch| {
            hits.mean(|own| f64::from(own.step * STRETCHES / steps as u32 == stretch))
        });
        let mut route = Route {
            event,
            ladder: Ladder { score, edges: kept },
            ratio: *ratios.get(ratios.len() / 2)?,
            chance: hits.records.iter().map(|own| own.weight).sum::<f64>() / steps,
            age: hits.mean(|own| own.age.into()),
            unevenness: shares.map(|own| own * own).sum(),
            sharpness: (0..masses.len() as u32)
                .map(|bin| hits.mean(|own| f64::from(own.bin == bin)).powi(2))
                .sum(),
            height: hits.mean(|own| own.score),
            shifts: shifts.iter().map(|own| own / steps).collect(),
            cut: hits.records.last()?.key,
            points: Vec::new(),
            centre: Centre::default(),
        };
        if let Event::Tail { probability, .. } = event {
            (route.points, route.centre) = grid(&records, probability, steps);
        }
        Some(route)
    }
}

/// The least of these scores that at most one in e of them reach, or else the greatest, unless all are equal.
fn next_edge(scores: &mut [f64]) -> Option<f64> {
    scores.sort_by(f64::total_cmp);
    let below = *scores.get(scores.len().checked_sub(1 + (scores.len() as f64 / E) as usize)?)?;
    let edge = scores.get(scores.partition_point(|&own| own <= below)).copied().unwrap_or(below);
    (scores.len() >= ENOUGH_SCORES && edge > scores[0]).then_some(edge)
}
