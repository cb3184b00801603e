use ubta_core::Stream;

use super::atoms::Atoms;
use super::{Cursors, Distribution, Family, Memory, map};
use crate::Lattice;
use crate::error::{Result, finite};

#[derive(Debug)]
struct Affine {
    inner: Distribution,
    scale: f64,
    shift: f64,
}

impl Distribution {
    /// The distribution of `scale` times this one's values, plus `shift`.
    ///
    /// ```
    /// let setup_and_work = ubta_models::Distribution::exponential(1.0)?.affine(8.0, 4.0)?;
    /// assert_eq!((setup_and_work.mean(), setup_and_work.variance()), (12.0, 64.0));
    /// # Ok::<(), ubta_models::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Unless both are finite, and a finite mean stays so.
    #[doc(alias("shifted", "scaled"))]
    pub fn affine(self, scale: f64, shift: f64) -> Result<Self> {
        finite("the factor", scale)?;
        finite("the shift", shift)?;
        if scale == 0.0 {
            return Self::constant(shift);
        }
        let (variance, (least, greatest)) = (scale * scale * self.variance, self.support);
        let family = Affine { inner: self, scale, shift };
        let [mean, a, b] = [family.inner.mean, least, greatest].map(|x| family.of(x));
        if family.inner.mean.is_finite() {
            finite("the mean", mean)?;
        }
        Ok(Self::of(family, mean, variance, (a.min(b), a.max(b))))
    }
}

impl Affine {
    #[inline(always)]
    fn of(&self, x: f64) -> f64 {
        x * self.scale + self.shift
    }

    fn apply(&self, stream: &Stream, values: &mut [f64]) {
        let Self { scale, shift, .. } = *self;
        map(
            stream,
            values,
            #[inline(always)]
            move |x| x * scale + shift,
        );
    }
}

impl Family for Affine {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        self.inner.fill(stream, out);
        self.apply(stream, out);
    }

    fn fill_lanes(
        &self,
        stream: &mut Stream,
        out: &mut [f64],
        width: usize,
        cursors: &mut Cursors,
    ) {
        self.inner.fill_lanes(stream, out, width, cursors);
        self.apply(stream, out);
    }

    fn memory(&self) -> Option<Memory> {
        self.inner.memory()
    }

    fn tail_index(&self) -> f64 {
        self.inner.tail_index()
    }

    fn extra_cost(&self) -> u64 {
        self.inner.extra_cost()
    }

    fn atoms(&self) -> Atoms {
        let mut atoms = self.inner.family.atoms();
        atoms.iter_mut().for_each(|atom| atom.0 = self.of(atom.0));
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        atoms
    }

    fn lattice(&self) -> Option<Lattice> {
        Some(self.inner.lattice()?.scaled(self.scale).with(self.shift))
    }

    fn fourth_moment(&self) -> Option<f64> {
        let square = self.scale * self.scale;
        Some(square * square * self.inner.family.fourth_moment()?)
    }

    fn capped_variance(&self, cap: f64) -> Option<f64> {
        let square = self.scale * self.scale;
        Some(square * self.inner.capped_variance(cap / square)?)
    }

    fn capped_mean(&self, cap: f64) -> Option<f64> {
        let own = (cap - self.shift) / self.scale;
        let lesser = self.inner.capped_mean(own)?;
        // A negative factor turns the greater of the two into the lesser.
        Some(self.of(if self.scale > 0.0 { lesser } else { self.inner.mean + own - lesser }))
    }
}
