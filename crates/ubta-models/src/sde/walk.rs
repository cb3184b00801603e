//! Moves paths with several meshes along the same Brownian motion, side by side.
//!
//! Noise is made a tile at a time at the finest mesh, and summed in pairs for each coarser one. A mesh
//! whose step is longer than a tile keeps one waiting increment, so memory does not grow with the steps.

use ubta_core::{Buffer, Context, Error, Output, Result};

/// How many normals are made at once. They stay in the first-level cache.
const TILE: usize = 2048;

/// Paths go in sets of these widths. The narrower ones serve deep levels, which have few draws.
const WIDE: usize = 64;
const NARROW: usize = 8;

/// Fewer paths than this go one at a time, which wastes no noise on empty lanes.
const WORTH_A_VECTOR: usize = 3;

/// One step's place in time.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) t: f64,
    pub(super) h: f64,
    pub(super) root_h: f64,
}

/// A time-stepping rule for `D` coordinates, driven by `D` independent Brownian motions. The payoff
/// sees the first coordinate.
pub(super) trait Scheme<const D: usize>: Send + Sync {
    /// Whether a fine path needs averaging with its twin to come close to the coarse one.
    const ANTITHETIC: bool;

    fn start(&self) -> [f64; D];

    fn step(&self, step: Step, state: [f64; D], increments: [f64; D]) -> [f64; D];
}

/// One discretisation of a path.
pub(super) struct Track {
    /// It has 2^`halvings` steps.
    pub(super) halvings: u32,
    /// Whether it takes each pair of increments in reverse order.
    pub(super) twin: bool,
    /// Each result that its payoff is added to, and the weight that it has there.
    pub(super) weights: Vec<(usize, f64)>,
}

/// One number for each coordinate of each of `W` paths.
type Row<const D: usize, const W: usize> = [[f64; W]; D];

/// Draws `count` paths. Output `j` of result `k` of path `i` is added to
/// `values[(k * outputs + j) * count + i]`.
pub(super) struct Walk<'a, S, F> {
    pub(super) scheme: &'a S,
    pub(super) payoff: &'a F,
    pub(super) horizon: f64,
    /// From the coarsest to the finest.
    pub(super) tracks: &'a [Track],
    pub(super) count: usize,
}

impl<S, F: Fn(f64) -> O, O: Output> Walk<'_, S, F> {
    pub(super) fn run<const D: usize>(
        &self,
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()>
    where
        S: Scheme<D>,
    {
        let wide = self.count / WIDE * WIDE;
        let odd = self.count % NARROW;
        let narrow = if odd < WORTH_A_VECTOR { self.count - odd } else { self.count };
        let mut noise = Noise { normals: Buffer::filled(TILE, 0.0), used: TILE };
        self.run_sets::<D, WIDE>(0..wide, &mut noise, context, values)?;
        self.run_sets::<D, NARROW>(wide..narrow, &mut noise, context, values)?;
        self.run_sets::<D, 1>(narrow..self.count, &mut noise, context, values)
    }

    fn run_sets<const D: usize, const W: usize>(
        &self,
        paths: std::ops::Range<usize>,
        noise: &mut Noise,
        context: &mut Context,
        values: &mut [f64],
    ) -> Result<()>
    where
        S: Scheme<D>,
    {
        if paths.is_empty() {
            return Ok(());
        }
        let (coarsest, finest) = self.meshes();
        let mut storage =
            Buffer::filled((self.tracks.len() + (finest - coarsest) as usize + 1) * D * W, 0.0);
        let (states, waiting) = rows::<D, W>(&mut storage).split_at_mut(self.tracks.len());
        let mut paid = vec![[0.0; W]; O::COUNT];
        let start = self.scheme.start().map(|x| [x; W]);
        context.isa().run(
            #[inline(always)]
            || {
                for first in paths.clone().step_by(W) {
                    let live = W.min(paths.end - first);
                    states.fill(start);
                    self.walk(states, waiting, live, noise, context)?;
                    for (track, state) in self.tracks.iter().zip(&*states) {
                        self.pay(track, state, live, &mut paid)?;
                        self.credit(track, &paid, first..first + live, values);
                    }
                }
                Ok(())
            },
        )
    }

    fn meshes(&self) -> (u32, u32) {
        (self.tracks[0].halvings, self.tracks[self.tracks.len() - 1].halvings)
    }

    /// Takes one set of paths to the horizon.
    #[inline(always)]
    fn walk<const D: usize, const W: usize>(
        &self,
        states: &mut [Row<D, W>],
        waiting: &mut [Row<D, W>],
        live: usize,
        noise: &mut Noise,
        context: &mut Context,
    ) -> Result<()>
    where
        S: Scheme<D>,
    {
        let (coarsest, finest) = self.meshes();
        let tile_steps = (1u64 << finest).min((TILE / (D * W)) as u64);
        let scale = (self.horizon / (1u64 << finest) as f64).sqrt();
        for tile in 0..(1 << finest) / tile_steps {
            let sums = rows::<D, W>(noise.take(tile_steps as usize * D * W, context));
            // `sums[..len]` holds the increments of the current mesh, from its step number `first`.
            let (mut len, mut first) = (sums.len(), tile * tile_steps);
            let (mut next_track, mut steps) = (self.tracks.len(), 0);
            for mesh in (coarsest..=finest).rev() {
                if len == 1 && mesh > 0 {
                    let waiting = &mut waiting[(mesh - coarsest) as usize];
                    if first % 2 == 0 {
                        *waiting = sums[0];
                        break;
                    }
                    (sums[0], sums[1]) = (*waiting, sums[0]);
                    (len, first) = (2, first - 1);
                }
                while next_track > 0 && self.tracks[next_track - 1].halvings == mesh {
                    next_track -= 1;
                    let (track, state) = (&self.tracks[next_track], &mut states[next_track]);
                    self.advance(track, state, &sums[..len], first, scale);
                    steps += len;
                }
                if mesh > coarsest {
                    add_pairs(&mut sums[..len]);
                    (len, first) = (len / 2, first / 2);
                }
            }
            context.spend((steps * live) as u64)?;
        }
        Ok(())
    }

    /// Takes a step for each of the `sums` of normals, which `scale` turns into increments.
    #[inline(always)]
    fn advance<const D: usize, const W: usize>(
        &self,
        track: &Track,
        state: &mut Row<D, W>,
        sums: &[Row<D, W>],
        first: u64,
        scale: f64,
    ) where
        S: Scheme<D>,
    {
        let h = self.horizon / (1u64 << track.halvings) as f64;
        let root_h = h.sqrt();
        // A local copy cannot overlap the sums, so it can stay in registers.
        let mut local = *state;
        for index in 0..sums.len() {
            let step = Step { t: (first + index as u64) as f64 * h, h, root_h };
            let sums = &sums[index ^ usize::from(track.twin)];
            for lane in 0..W {
                let (mut x, mut increments) = ([0.0; D], [0.0; D]);
                for d in 0..D {
                    (x[d], increments[d]) = (local[d][lane], scale * sums[d][lane]);
                }
                let x = self.scheme.step(step, x, increments);
                for d in 0..D {
                    local[d][lane] = x[d];
                }
            }
        }
        *state = local;
    }

    /// Finds the payoffs. A payoff such as `max` can hide a NaN, so the states are checked as well.
    #[inline(always)]
    fn pay<const D: usize, const W: usize>(
        &self,
        track: &Track,
        state: &Row<D, W>,
        live: usize,
        paid: &mut [[f64; W]],
    ) -> Result<()> {
        let steps = 1 << track.halvings;
        for coordinate in state {
            if let Some(lane) = first_non_finite(coordinate, live) {
                return Err(Error::non_finite_path(coordinate[lane], steps));
            }
        }
        let paid = &mut paid[..O::COUNT];
        for (lane, &end) in state[0].iter().enumerate() {
            let payoff = (self.payoff)(end);
            for (output, paid) in paid.iter_mut().enumerate() {
                paid[lane] = payoff.get(output);
            }
        }
        for (output, paid) in paid.iter().enumerate() {
            if let Some(lane) = first_non_finite(paid, live) {
                return Err(Error::non_finite_payoff(output, paid[lane], state[0][lane], steps));
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn credit<const W: usize>(
        &self,
        track: &Track,
        paid: &[[f64; W]],
        paths: std::ops::Range<usize>,
        values: &mut [f64],
    ) {
        for &(result, weight) in &track.weights {
            for (output, paid) in paid.iter().enumerate() {
                let column = &mut values[(result * O::COUNT + output) * self.count..];
                for (value, paid) in column[paths.clone()].iter_mut().zip(paid) {
                    *value += weight * paid;
                }
            }
        }
    }
}

/// Standard normals, made a tile at a time however few are taken.
struct Noise {
    normals: Buffer,
    used: usize,
}

impl Noise {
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

#[inline(always)]
fn rows<const D: usize, const W: usize>(values: &mut [f64]) -> &mut [Row<D, W>] {
    values.as_chunks_mut().0.as_chunks_mut().0
}

/// Puts the sum of each pair of rows in the first half.
#[inline(always)]
fn add_pairs<const D: usize, const W: usize>(rows: &mut [Row<D, W>]) {
    for index in 0..rows.len() / 2 {
        let (mut sum, other) = (rows[2 * index], &rows[2 * index + 1]);
        for (sum, other) in sum.as_flattened_mut().iter_mut().zip(other.as_flattened()) {
            *sum += other;
        }
        rows[index] = sum;
    }
}

#[inline(always)]
fn first_non_finite<const W: usize>(values: &[f64; W], live: usize) -> Option<usize> {
    // With no early exit, the usual case is vector code.
    let mut finite = true;
    for value in values {
        finite &= value.is_finite();
    }
    if finite { None } else { values[..live].iter().position(|value| !value.is_finite()) }
}
