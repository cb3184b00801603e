//! The choice of instruction set, made at run time.

use std::fmt;

use fearless_simd::{Level, Simd};

/// An instruction set that this processor has.
///
/// The choice changes speed and nothing else: every one gives the same bits.
#[derive(Clone, Copy, Debug)]
pub struct Isa(Level);

impl Isa {
    /// The widest one.
    pub fn best() -> Self {
        Self(Level::new())
    }

    /// All of them, widest first.
    pub fn available() -> Vec<Self> {
        let mut all = vec![Self::best()];
        #[cfg(target_arch = "x86_64")]
        all.extend(Level::new().as_avx2().map(|token| Self(Level::Avx2(token))));
        // A program compiled for a wide set has that as its baseline.
        let baseline = Self(Level::baseline());
        all.extend((!all.contains(&baseline)).then_some(baseline));
        all.dedup();
        all
    }

    /// The one with this [name](Self::name), if the processor has it.
    pub fn named(name: &str) -> Option<Self> {
        Self::available().into_iter().find(|isa| isa.name() == name)
    }

    /// `avx512`, `avx2`, or `baseline` for whatever the program was compiled for.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(_) => "avx2",
            _ => "baseline",
        }
    }

    /// Whether it is AVX-512, which has twice the registers.
    pub(crate) fn is_wide(self) -> bool {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(_) => true,
            _ => false,
        }
    }

    /// Runs `kernel`, compiled for this instruction set.
    ///
    /// Only code that is inlined into the kernel gains. Mark the closure, and the functions that it
    /// calls, `#[inline(always)]`, and write flat loops over slices.
    ///
    /// ```
    /// let mut values = [1.0, 2.0, 3.0];
    /// ubta_core::Isa::best().run(
    ///     #[inline(always)]
    ///     || {
    ///         for value in &mut values {
    ///             *value = ubta_core::math::ln(*value);
    ///         }
    ///     },
    /// );
    /// assert_eq!(values[0], 0.0);
    /// ```
    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(token) => token.vectorize(kernel),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(token) => token.vectorize(kernel),
            _ => kernel(),
        }
    }

    /// Runs a kernel that is written on explicit vectors.
    #[inline(always)]
    pub(crate) fn run_explicit(self, kernel: impl Kernel) {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(token) => token.vectorize(
                #[inline(always)]
                || kernel.run(token),
            ),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(token) => token.vectorize(
                #[inline(always)]
                || kernel.run(token),
            ),
            #[cfg(target_arch = "x86_64")]
            _ => kernel.run(self.0.as_sse2().expect("every x86-64 processor has SSE2")),
            #[cfg(not(target_arch = "x86_64"))]
            level => fearless_simd::dispatch!(level, simd => kernel.run(simd)),
        }
    }
}

/// Code that is generic over the instruction set, which a closure cannot be.
pub(crate) trait Kernel {
    fn run<S: Simd>(self, simd: S);
}

impl PartialEq for Isa {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Isa {}

impl Default for Isa {
    fn default() -> Self {
        Self::best()
    }
}

impl fmt::Display for Isa {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
