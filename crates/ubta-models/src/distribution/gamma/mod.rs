mod ziggurat;

use std::sync::OnceLock;

use ubta_core::variate::ln_of_normal;
use ubta_core::{Edition, Stream, math};

use self::ziggurat::Ziggurat;
use super::atoms::{self, Atoms};
use super::{Distribution, Family, NON_NEGATIVE};
use crate::error::{Result, positive};

/// Candidates made at once.
const CHUNK: usize = 256;

#[derive(Debug)]
struct Gamma {
    shape: f64,
    scale: f64,
    ziggurat: OnceLock<Box<Ziggurat>>,
}

impl Distribution {
    /// Gamma, with mean `shape`·`scale`.
    ///
    /// # Errors
    ///
    /// Unless both, and the mean, are positive and finite.
    pub fn gamma(shape: f64, scale: f64) -> Result<Self> {
        positive("shape", shape)?;
        positive("scale", scale)?;
        let mean = shape * scale;
        positive("the mean", mean)?;
        let gamma = Gamma { shape, scale, ziggurat: OnceLock::new() };
        Ok(Self::of(gamma, mean, mean * scale, NON_NEGATIVE))
    }
}

/// Marsaglia and Tsang's (2000) method, for a shape of 1 or more. Candidates are made and tested in
/// vectors. At least 95% pass, and those are packed into `out` until it is full.
pub(super) fn fill_by_rejection(shape: f64, scale: f64, stream: &mut Stream, mut out: &mut [f64]) {
    let d = shape - 1.0 / 3.0;
    let c = 1.0 / (3.0 * d.sqrt());
    let (mut candidates, mut tests) = ([0.0; CHUNK], [0.0; CHUNK]);
    while !out.is_empty() {
        let count = (out.len() + out.len() / 16).next_multiple_of(16).min(CHUNK);
        let (candidates, tests) = (&mut candidates[..count], &mut tests[..count]);
        stream.fill_normal(candidates);
        stream.fill_exponential(tests);
        let pairs = candidates.iter_mut().zip(&*tests);
        // A closure that borrowed its numbers would not be vectorised.
        stream.isa().run(
            #[inline(always)]
            move || {
                for (x, &test) in pairs {
                    let root = x.mul_add(c, 1.0);
                    let v = root * root * root;
                    let bound = d.mul_add(1.0 - v + ln_of_normal(v), 0.5 * *x * *x);
                    let passes = (v > 0.0) & (-test < bound);
                    *x = if passes { scale * (d * v) } else { -1.0 };
                }
            },
        );
        let mut filled = 0;
        for &candidate in candidates.iter() {
            let Some(slot) = out.get_mut(filled) else { break };
            *slot = candidate;
            filled += usize::from(candidate >= 0.0);
        }
        out = &mut out[filled..];
    }
}

pub(super) fn atoms(shape: f64, scale: f64) -> Atoms {
    // The density of the logarithm, out to where the tails are beyond the reach of 64 bits.
    let (reach, least) = (10.0 * shape.sqrt(), 1e-4 * shape.min(1.0));
    let ends = (libm::log((shape - reach).max(least)), libm::log(shape + reach + 45.0));
    atoms::of_density(ends, |t| {
        (scale * libm::exp(t), libm::exp(shape * t - libm::exp(t) - libm::lgamma(shape)))
    })
}

impl Family for Gamma {
    fn gamma(&self) -> Option<(f64, f64)> {
        Some((self.shape, self.scale))
    }

    fn extra_cost(&self) -> u64 {
        2
    }

    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        if self.shape >= 1.0 {
            return fill_by_rejection(self.shape, self.scale, stream, out);
        }
        if stream.edition() >= Edition::Second {
            let ziggurat = self.ziggurat.get_or_init(|| Box::new(Ziggurat::new(self.shape)));
            return ziggurat.fill(self.scale, stream, out);
        }
        // Gamma(a) is Gamma(a + 1) times U^(1/a).
        fill_by_rejection(self.shape + 1.0, self.scale, stream, out);
        let power = -1.0 / self.shape;
        let mut factors = [0.0; CHUNK];
        for out in out.chunks_mut(CHUNK) {
            let factors = &mut factors[..out.len()];
            stream.fill(
                factors,
                #[inline(always)]
                |[word]| word.exponential(),
            );
            let pairs = out.iter_mut().zip(&*factors);
            stream.isa().run(
                #[inline(always)]
                move || {
                    for (x, exponential) in pairs {
                        *x *= math::exp(power * exponential);
                    }
                },
            );
        }
    }

    fn atoms(&self) -> Atoms {
        atoms(self.shape, self.scale)
    }
}
