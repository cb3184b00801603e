//! Times as whole numbers, for the running sums behind control variates.

/// Sums that are kept in whole ticks carry no rounding from the past, and so are equal in equal states.
#[derive(Clone, Copy)]
pub(crate) struct Ticks {
    per_time: f64,
}

impl Ticks {
    /// For a model whose usual times are about `unit`.
    pub(crate) fn new(unit: f64) -> Self {
        Self { per_time: 1024.0 / unit }
    }

    /// It is wrong past 2⁵¹ ticks, which can cost only a little precision.
    #[inline(always)]
    pub(crate) fn of(self, time: f64) -> i64 {
        // Adding this leaves the nearest whole number in the low bits, which is quicker than a conversion.
        const SHIFT: f64 = 1.5 * (1u64 << 52) as f64;
        (time * self.per_time + SHIFT).to_bits().wrapping_sub(SHIFT.to_bits()) as i64
    }
}
