use ubta_core::{Stream, math};

use super::atoms::{self, Atoms};
use super::{Distribution, Law};
use crate::error::{Result, positive};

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
        Ok(Self::of(StudentT { df }))
    }
}

impl Law for StudentT {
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

    fn mean(&self) -> f64 {
        if self.df > 1.0 { 0.0 } else { f64::NAN }
    }

    fn variance(&self) -> f64 {
        self.df / (self.df - 2.0).max(0.0)
    }

    fn atoms(&self) -> Atoms {
        let df = self.df;
        // The density of asinh x, out to where a tail has about 2⁻⁶⁰.
        let reach = libm::asinh((df * libm::expm1(84.0 / df)).sqrt()).min(200.0);
        let scale = libm::lgamma((df + 1.0) / 2.0)
            - libm::lgamma(df / 2.0)
            - 0.5 * libm::log(df * std::f64::consts::PI);
        atoms::of_density((-reach, reach), |t| {
            let x = libm::sinh(t);
            (x, libm::cosh(t) * libm::exp(scale - (df + 1.0) / 2.0 * libm::log1p(x * x / df)))
        })
    }

    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn tail_index(&self) -> f64 {
        self.df
    }
}
