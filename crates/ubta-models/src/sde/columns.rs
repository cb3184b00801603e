//! Paths whose steps are taken a column at a time, as those of formulas are.

use ubta_core::{Buffer, Context, Error, Isa};

use super::tiles::{Noise, Tiles, Track};
use super::walk::first_non_finite;

/// So many paths go together. They pay for interpreting a step, and stay in the first-level cache.
const WIDTH: usize = 256;

/// Where a step is in time.
#[derive(Clone, Copy, Debug)]
pub struct Mesh {
    /// When it starts.
    pub t: f64,
    /// How long it is.
    pub h: f64,
    /// What turns its sum of standard normals into a Brownian increment.
    pub scale: f64,
}

/// A time-stepping rule for a scalar equation, with any sums along the path, on columns of paths.
pub trait Columns: Send + Sync {
    /// What it keeps from call to call.
    type Scratch: Default;

    /// The first value of each column of the state. The equation's own is the first.
    fn start(&self) -> &[f64];

    /// How many payoffs it has.
    fn outputs(&self) -> usize;

    /// See [`ubta_core::Process::step_cost`].
    fn step_cost(&self) -> u64;

    /// Fills the second state from the first, with a sum of normals for each path.
    fn step(
        &self,
        at: (Isa, Mesh),
        sums: &[f64],
        states: (&[f64], &mut [f64]),
        scratch: &mut Self::Scratch,
    );

    /// Fills a column for each payoff, from the state at the end of steps of length `h`.
    fn pay(&self, isa: Isa, h: f64, state: &[f64], paid: &mut [f64], scratch: &mut Self::Scratch);
}

/// As [`Walk`](super::walk::Walk).
pub(super) fn run<C: Columns>(
    rule: &C,
    (horizon, tracks): (f64, &[Track]),
    count: usize,
    context: &mut Context,
    values: &mut [f64],
) -> ubta_core::Result<()> {
    let (isa, outputs, start) = (context.isa(), rule.outputs(), rule.start());
    let (mut noise, mut scratch) = (Noise::new(), C::Scratch::default());
    let mut states = vec![Buffer::default(); tracks.len()];
    let [mut next, mut waiting, mut paid] = <[Buffer; 3]>::default();
    let tiles = Tiles::new(horizon, tracks);
    isa.run(
        #[inline(always)]
        || {
            for first in (0..count).step_by(WIDTH) {
                let width = WIDTH.min(count - first);
                for state in &mut states {
                    let columns = state.set_len(start.len() * width).chunks_exact_mut(width);
                    columns.zip(start).for_each(|(column, &value)| column.fill(value));
                }
                next.set_len(start.len() * width);
                tiles.walk(
                    (width, width),
                    waiting.set_len(tiles.meshes() * width),
                    (&mut noise, context),
                    #[inline(always)]
                    |track, sums, first| {
                        let (state, h) = (&mut states[track], tiles.step(&tracks[track]));
                        for (step, sums) in (first..).zip(sums.chunks_exact(width)) {
                            let mesh = Mesh { t: step as f64 * h, h, scale: tiles.scale };
                            rule.step((isa, mesh), sums, (state, &mut next), &mut scratch);
                            if let Some(at) = first_non_finite(&next, next.len()) {
                                let (steps, from) = (tracks[track].steps(), state[at % width]);
                                let from = Some([mesh.t, from]);
                                return Err(Error::non_finite_path(next[at], steps, from));
                            }
                            std::mem::swap(state, &mut next);
                        }
                        Ok(())
                    },
                )?;
                for (track, state) in tracks.iter().zip(&states) {
                    let paid = paid.set_len(outputs * width);
                    rule.pay(isa, tiles.step(track), state, paid, &mut scratch);
                    if let Some(at) = first_non_finite(paid, paid.len()) {
                        let (end, steps) = (state[at % width], track.steps());
                        return Err(Error::non_finite_payoff(at / width, paid[at], end, steps));
                    }
                    track.credit(paid.chunks_exact(width), first..first + width, count, values);
                }
            }
            Ok(())
        },
    )
}
