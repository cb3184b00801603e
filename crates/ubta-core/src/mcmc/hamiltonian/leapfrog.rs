//! The integrator: leapfrog steps on lanes, and the rise in energy that they leave.

use super::chains::{Chains, Landscape, add_products, add_scaled, take_lanes};
use crate::Buffer;

/// A trajectory takes its steps in twos, whose outer kicks are this share of a step (Blanes, Casas and Sanz-Serna 2014).
/// The plain leapfrog has a half. Near a normal, this loses about a twentieth as much energy.
const OUTER_KICK: f64 = 0.423_56;

/// A trajectory whose energy rises by more than this has diverged.
pub(super) const DIVERGENT: f64 = 1000.0;

/// Where some trajectories end.
#[derive(Clone)]
pub(super) struct Ends {
    pub(super) chains: Chains,
    /// Before they are followed, it is that of their starts.
    pub(super) momentum: Buffer,
    /// Each lane's rise in energy. It is +∞ beyond a wall, and NaN after an overflow.
    pub(super) rises: Vec<f64>,
    spare: Buffer,
}

/// Some lanes that are to end just where these others did.
pub(super) type Joining<'a> = Option<(&'a Chains, &'a [bool])>;

impl Ends {
    pub(super) fn empty(dimension: usize, lanes: usize) -> Self {
        let chains = Chains::empty(dimension, lanes);
        let (momentum, spare) = (chains.points.clone(), chains.points.clone());
        Self { chains, momentum, rises: vec![0.0; lanes], spare }
    }

    /// Takes one step or an even number from these starts, with each lane's own size.
    pub(super) fn follow(
        &mut self,
        landscape: Landscape,
        from: &Chains,
        (leaps, sizes): (u64, &[f64]),
        joining: Joining,
    ) {
        let Self { chains: to, momentum, rises, spare } = self;
        let outer = if leaps == 1 { 0.5 } else { OUTER_KICK };
        landscape.isa.run(
            #[inline(always)]
            || {
                rises.fill(0.0);
                add_products(rises, momentum, momentum);
                rises.iter_mut().for_each(|own| *own = -*own);
                to.whitened.copy_from_slice(&from.whitened);
                add_scaled(momentum, &from.gradient, outer, sizes);
                for leap in 1..=leaps {
                    add_scaled(&mut to.whitened, momentum, 1.0, sizes);
                    if let Some((other, marks)) = joining {
                        // The two differ only by rounding.
                        take_lanes(&mut to.whitened, &other.whitened, marks);
                    }
                    landscape.evaluate(to, spare, leap == leaps);
                    let kick = match leap % 2 {
                        _ if leap == leaps => outer,
                        0 => 2.0 * outer,
                        _ => 2.0 - 2.0 * outer,
                    };
                    add_scaled(momentum, &to.gradient, kick, sizes);
                }
                add_products(rises, momentum, momentum);
            },
        );
        for (lane, rise) in rises.iter_mut().enumerate() {
            *rise = match (0.5 * *rise, to.log_density[lane]) {
                (kinetic, f64::NEG_INFINITY)
                    if kinetic < DIVERGENT || landscape.target.has_walls() =>
                {
                    f64::INFINITY
                }
                (kinetic, end) => Some(kinetic + (from.log_density[lane] - end))
                    .filter(|own| own.is_finite())
                    .unwrap_or(f64::NAN),
            };
        }
    }
}
