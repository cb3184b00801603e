use ubta_core::{Stream, math};

use super::atoms::{self, Atoms};
use super::gamma::{self, fill_by_rejection};
use super::{Distribution, Family};
use crate::error::{Result, require};

/// Draws made at once.
const CHUNK: usize = 256;

#[derive(Debug)]
struct Beta {
    a: f64,
    b: f64,
}

impl Distribution {
    /// Beta, on 0 to 1, with a density in proportion to x^(a − 1)·(1 − x)^(b − 1). Its mean is a/(a + b).
    ///
    /// # Errors
    ///
    /// Unless both are from 10⁻¹⁰⁰ to 10¹⁰⁰.
    pub fn beta(a: f64, b: f64) -> Result<Self> {
        for (name, shape) in [("a", a), ("b", b)] {
            let is_in_range = (1e-100..=1e100).contains(&shape);
            require(is_in_range, name, shape, "positive, from 1e-100 to 1e100")?;
        }
        let mean = a / (a + b);
        Ok(Self::of(Beta { a, b }, mean, mean * b / (a + b) / (a + b + 1.0), (0.0, 1.0)))
    }
}

/// The logarithms of gamma variates. With a small shape the variates themselves would underflow.
fn fill_log_gamma(shape: f64, stream: &mut Stream, out: &mut [f64]) {
    // Gamma(a) is Gamma(a + 1) times U^(1/a).
    let mut exponentials = [0.0; CHUNK];
    fill_by_rejection(if shape < 1.0 { shape + 1.0 } else { shape }, 1.0, stream, out);
    if shape < 1.0 {
        stream.fill_exponential(&mut exponentials[..out.len()]);
    }
    stream.isa().run(
        #[inline(always)]
        move || out.iter_mut().zip(exponentials).for_each(|(x, e)| *x = math::ln(*x) - e / shape),
    );
}

impl Family for Beta {
    fn extra_cost(&self) -> u64 {
        10
    }

    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let mut others = [0.0; CHUNK];
        for out in out.chunks_mut(CHUNK) {
            let others = &mut others[..out.len()];
            fill_log_gamma(self.a, stream, out);
            fill_log_gamma(self.b, stream, others);
            stream.isa().run(
                #[inline(always)]
                move || {
                    out.iter_mut()
                        .zip(others)
                        .for_each(|(x, other)| *x = 1.0 / (1.0 + math::exp(*other - *x)))
                },
            );
        }
    }

    fn atoms(&self) -> Atoms {
        let [first, second] = [self.a, self.b].map(|shape| gamma::atoms(shape, 1.0));
        let shares =
            first.iter().flat_map(|&(x, p)| second.iter().map(move |&(y, q)| (x / (x + y), p * q)));
        atoms::pooled(shares.collect())
    }
}
