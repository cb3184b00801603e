use ubta_core::{Stream, math};

use super::atoms::{self, Atoms};
use super::{Distribution, Family, REALS};
use crate::error::{Result, positive};

/// With more degrees of freedom, the density's constant loses more than its last three digits.
const EXACT_DF: f64 = 300.0;

#[derive(Debug)]
struct StudentT {
    df: f64,
}

impl Distribution {
    /// Student's t with `df` degrees of freedom. Its variance is `df`/(`df` − 2), not 1.
    ///
    /// # Errors
    ///
    /// Unless `df` is positive and finite.
    pub fn student_t(df: f64) -> Result<Self> {
        positive("df", df)?;
        let mean = if df > 1.0 { 0.0 } else { f64::NAN };
        Ok(Self::of(StudentT { df }, mean, df / (df - 2.0).max(0.0), REALS))
    }
}

impl StudentT {
    /// From a value of asinh X to X, and the density of asinh X there.
    fn by_asinh(&self) -> impl Fn(f64) -> (f64, f64) {
        let df = self.df;
        let scale = libm::lgamma((df + 1.0) / 2.0)
            - libm::lgamma(df / 2.0)
            - 0.5 * libm::log(df * std::f64::consts::PI);
        move |t| {
            let x = libm::sinh(t);
            (x, libm::cosh(t) * libm::exp(scale - (df + 1.0) / 2.0 * libm::log1p(x * x / df)))
        }
    }
}

/// The integral from 0 to 1, by Romberg's method on 513 points. That is exact to rounding for so smooth a function.
fn romberg(function: impl Fn(f64) -> f64) -> f64 {
    let mut row = vec![f64::midpoint(function(0.0), function(1.0))];
    for parts in (1..=9).map(|level| 1u32 << level) {
        let new = (1..parts).step_by(2).map(|at| function(f64::from(at) / f64::from(parts)));
        let mut next = vec![row[0] / 2.0 + new.sum::<f64>() / f64::from(parts)];
        for (order, coarse) in row.iter().enumerate() {
            next.push(next[order] + (next[order] - coarse) / f64::from((4u32 << (2 * order)) - 1));
        }
        row = next;
    }
    row[row.len() - 1]
}

impl Family for StudentT {
    fn extra_cost(&self) -> u64 {
        4
    }

    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        // A bivariate t has a uniform angle, and a squared radius of ν(exp(2E/ν) − 1) with E exponential
        // (Bailey 1994). A pair of normals supplies both the angle and 2E, so nothing is rejected.
        const CHUNK: usize = 256;
        let per_df = 1.0 / self.df;
        let mut others = [0.0; CHUNK];
        stream.fill_normal(out);
        for out in out.chunks_mut(CHUNK) {
            let others = &mut others[..out.len()];
            stream.fill_normal(others);
            stream.isa().run(
                #[inline(always)]
                move || {
                    for (x, y) in out.iter_mut().zip(others) {
                        let power = (x.mul_add(*x, *y * *y) * per_df).max(f64::MIN_POSITIVE);
                        *x *= (math::exp_m1(power) / power).sqrt();
                    }
                },
            );
        }
    }

    fn atoms(&self) -> Atoms {
        let df = self.df;
        // The density of asinh x, out to where a tail has about 2⁻⁶⁰.
        let reach = libm::asinh((df * libm::expm1(84.0 / df)).sqrt()).min(200.0);
        atoms::of_density((-reach, reach), self.by_asinh())
    }

    fn capped_variance(&self, cap: f64) -> Option<f64> {
        let (node, reach) = (self.by_asinh(), libm::asinh(cap.sqrt()));
        let shortfall = |share: f64| {
            let (x, density) = node(share * reach);
            (cap - x * x) * density
        };
        (1.0..=EXACT_DF).contains(&self.df).then(|| cap - 2.0 * reach * romberg(shortfall))
    }

    fn tail_index(&self) -> f64 {
        self.df
    }
}
