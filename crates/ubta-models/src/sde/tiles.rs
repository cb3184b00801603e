//! One Brownian motion for paths with several meshes, side by side.
//!
//! Noise is made a tile at a time at the finest mesh, and summed in pairs for each coarser one. A mesh
//! whose step is longer than a tile keeps one waiting increment, so memory does not grow with the steps.

use std::ops::Range;

use ubta_core::{Buffer, Context, Result};

/// How many normals are made at once. They stay in the first-level cache.
const TILE: usize = 2048;

/// One discretisation of a path.
pub(super) struct Track {
    /// It has 2^`halvings` steps.
    pub(super) halvings: u32,
    /// Whether it takes each pair of increments in reverse order.
    pub(super) twin: bool,
    /// Each result that its payoff is added to, and the weight that it has there.
    pub(super) weights: Vec<(usize, f64)>,
}

impl Track {
    pub(super) fn steps(&self) -> u64 {
        1 << self.halvings
    }

    /// Adds each column of payoffs to the results of these `paths`, of `count` in all.
    #[inline(always)]
    pub(super) fn credit<'a>(
        &self,
        paid: impl ExactSizeIterator<Item = &'a [f64]> + Clone,
        paths: Range<usize>,
        count: usize,
        values: &mut [f64],
    ) {
        let outputs = paid.len();
        for &(result, weight) in &self.weights {
            for (output, paid) in paid.clone().enumerate() {
                let column = &mut values[(result * outputs + output) * count..];
                for (value, paid) in column[paths.clone()].iter_mut().zip(paid) {
                    *value += weight * paid;
                }
            }
        }
    }
}

/// The meshes of some tracks, which go from the coarsest to the finest.
pub(super) struct Tiles<'a> {
    tracks: &'a [Track],
    horizon: f64,
    coarsest: u32,
    finest: u32,
    /// What turns a sum of normals into an increment.
    pub(super) scale: f64,
}

impl<'a> Tiles<'a> {
    pub(super) fn new(horizon: f64, tracks: &'a [Track]) -> Self {
        let (coarsest, finest) = (tracks[0].halvings, tracks[tracks.len() - 1].halvings);
        let scale = (horizon / (1u64 << finest) as f64).sqrt();
        Self { tracks, horizon, coarsest, finest, scale }
    }

    /// How many rows may be waiting.
    pub(super) fn meshes(&self) -> usize {
        (self.finest - self.coarsest) as usize + 1
    }

    /// The length of a track's step.
    #[inline(always)]
    pub(super) fn step(&self, track: &Track) -> f64 {
        self.horizon / track.steps() as f64
    }

    /// Takes one set of `live` paths to the horizon. A step's noise is a `row` of numbers. `advance` gets a track's
    /// index, the rows for some of its steps, and the number of the first.
    #[inline(always)]
    pub(super) fn walk(
        &self,
        (row, live): (usize, usize),
        waiting: &mut [f64],
        (noise, context): (&mut Noise, &mut Context),
        mut advance: impl FnMut(usize, &mut [f64], u64) -> Result<()>,
    ) -> Result<()> {
        let Self { tracks, coarsest, finest, .. } = *self;
        let tile_steps = 1u64 << finest.min((TILE / row).ilog2());
        for tile in 0..(1 << finest) / tile_steps {
            let sums = noise.take(tile_steps as usize * row, context);
            // The first `len` rows hold the increments of the current mesh, from its step number `first`.
            let (mut len, mut first) = (tile_steps as usize, tile * tile_steps);
            let (mut next_track, mut steps) = (tracks.len(), 0);
            for mesh in (coarsest..=finest).rev() {
                if len == 1 && mesh > 0 {
                    let waiting = &mut waiting[(mesh - coarsest) as usize * row..][..row];
                    if first % 2 == 0 {
                        waiting.copy_from_slice(&sums[..row]);
                        break;
                    }
                    sums.copy_within(..row, row);
                    sums[..row].copy_from_slice(waiting);
                    (len, first) = (2, first - 1);
                }
                while next_track > 0 && tracks[next_track - 1].halvings == mesh {
                    next_track -= 1;
                    advance(next_track, &mut sums[..len * row], first)?;
                    steps += len;
                }
                if mesh > coarsest {
                    add_pairs(&mut sums[..len * row], row);
                    (len, first) = (len / 2, first / 2);
                }
            }
            context.spend((steps * live) as u64)?;
        }
        Ok(())
    }
}

/// Standard normals, made a tile at a time however few are taken.
pub(super) struct Noise {
    normals: Buffer,
    used: usize,
}

impl Noise {
    pub(super) fn new() -> Self {
        Self { normals: Buffer::filled(TILE, 0.0), used: TILE }
    }

    #[inline(always)]
    fn take(&mut self, len: usize, context: &mut Context) -> &mut [f64] {
        if self.used + len > TILE {
            context.stream().fill_normal(&mut self.normals);
            self.used = 0;
        }
        self.used += len;
        &mut self.normals[self.used - len..self.used]
    }
}

/// Puts the sum of each pair of rows, of which there is at least one, in the first half.
#[inline(always)]
fn add_pairs(rows: &mut [f64], row: usize) {
    let (first, rest) = rows.split_at_mut(row);
    for (sum, other) in first.iter_mut().zip(&rest[..row]) {
        *sum += other;
    }
    for index in 1..rows.len() / (2 * row) {
        let (sums, pair) = rows.split_at_mut(2 * index * row);
        let (a, b) = pair[..2 * row].split_at(row);
        for ((sum, a), b) in sums[index * row..][..row].iter_mut().zip(a).zip(b) {
            *sum = a + b;
        }
    }
}
