//! The random stream that chains draw from.

use std::convert::Infallible;
use std::fmt;

use rand::{Rng, TryRng};

use super::sampler::SquaredNormal;
use super::source::Source;
use super::{Edition, Word, chacha};
use crate::Isa;

/// So many draws of your own are made with one look at the reserves.
const GROUP: usize = 8;

/// How many variates of a kind are made at once for callers who take them one at a time.
const RESERVE: usize = 256;

/// A source of random variates, all made in vectors.
///
/// Take them one at a time, from buffers, or fill whole slices, which is faster. It is also a
/// [`rand::Rng`], so any distribution of `rand_distr` can sample from it. It is not cryptographic.
///
/// ```
/// let mut stream = ubta_core::Stream::new(1);
/// let gap = stream.exponential() / 0.75;
/// assert!(gap >= 0.0);
///
/// let mut laplace = [0.0; 100];
/// stream.fill(&mut laplace, |[a, b]| a.exponential() - b.exponential());
/// ```
#[derive(Clone)]
pub struct Stream {
    source: Source,
    pub(crate) edition: Edition,
    words: Reserve<u64>,
    exponentials: Reserve<f64>,
    normals: Reserve<f64>,
}

impl Stream {
    /// The stream for this seed.
    pub fn new(seed: u64) -> Self {
        Self::seeded(&mut chacha([seed, 0, 0, 0], 0), Isa::best())
    }

    pub(crate) fn seeded(from: &mut impl Rng, isa: Isa) -> Self {
        Self {
            source: Source::seeded(from, isa),
            edition: Edition::First,
            words: Reserve::empty(),
            exponentials: Reserve::empty(),
            normals: Reserve::empty(),
        }
    }

    /// The same stream, computed with another instruction set.
    #[must_use]
    pub fn with_isa(mut self, isa: Isa) -> Self {
        self.source.isa = isa;
        self
    }

    /// The same stream, for the algorithms of another edition.
    #[doc(hidden)]
    #[must_use]
    pub fn with_edition(self, edition: Edition) -> Self {
        Self { edition, ..self }
    }

    /// Which algorithms may draw from it.
    #[doc(hidden)]
    pub fn edition(&self) -> Edition {
        self.edition
    }

    /// The instruction set in use, for kernels that transform what they draw.
    pub fn isa(&self) -> Isa {
        self.source.isa
    }

    /// Whether anything was drawn. A chain that draws nothing has no sampling error.
    pub(crate) fn was_used(&self) -> bool {
        self.source.used
    }

    /// One random word.
    #[inline(always)]
    pub fn word(&mut self) -> Word {
        Word(self.words.take(|out| self.source.fill(out, |[word]| word.0)))
    }

    /// Uniform on the open interval (0, 1).
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        self.word().uniform()
    }

    /// Exponential with mean 1.
    #[inline(always)]
    pub fn exponential(&mut self) -> f64 {
        self.exponentials.take(|out| self.source.fill_exponential(out))
    }

    /// Normal with mean 0 and variance 1.
    #[inline(always)]
    pub fn normal(&mut self) -> f64 {
        self.normals.take(|out| self.source.fill_normal(out))
    }

    /// Fills `out` with variates, each made from `N` fresh words.
    ///
    /// The generator and `variate` are fused into one vector loop, provided that `variate` is inlined
    /// and has no branch or call that the compiler cannot turn into a selection.
    #[inline(always)]
    pub fn fill<T, const N: usize>(&mut self, out: &mut [T], variate: impl Fn([Word; N]) -> T) {
        self.source.fill(out, variate);
    }

    /// Fills `out` with standard normals.
    pub fn fill_normal(&mut self, out: &mut [f64]) {
        self.source.fill_normal(out);
    }

    /// Fills `out` with squares of standard normals, which is faster than squaring them.
    pub fn fill_squared_normal(&mut self, out: &mut [f64]) {
        self.source.make::<2, _, _>(&SquaredNormal, out);
    }

    /// Fills `out` with exponentials of mean 1.
    pub fn fill_exponential(&mut self, out: &mut [f64]) {
        self.source.fill_exponential(out);
    }

    /// Fills `out` by calling `draw` for each place in turn.
    ///
    /// The branches do the same. But within one, the compiler knows that a reserve will last for some draws, and so
    /// can drop their checks and copy them as a vector.
    #[inline(always)]
    pub(crate) fn draw_each<T>(&mut self, out: &mut [T], draw: impl Fn(&mut Self) -> T) {
        let (groups, rest) = out.as_chunks_mut::<GROUP>();
        for group in groups {
            if self.normals.next <= RESERVE - GROUP {
                *group = self.group(&draw);
                continue;
            }
            // This keeps the compiler from merging the branches.
            std::hint::black_box(());
            if self.exponentials.next <= RESERVE - GROUP {
                *group = self.group(&draw);
                continue;
            }
            for place in group {
                *place = draw(self);
            }
        }
        for place in rest {
            *place = draw(self);
        }
    }

    #[inline(always)]
    fn group<T>(&mut self, draw: &impl Fn(&mut Self) -> T) -> [T; GROUP] {
        [
            draw(self),
            draw(self),
            draw(self),
            draw(self),
            draw(self),
            draw(self),
            draw(self),
            draw(self),
        ]
    }

    pub(super) fn source(&mut self) -> &mut Source {
        &mut self.source
    }
}

impl TryRng for Stream {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.word().0 >> 32) as u32)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.word().0)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.word().0.to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}

impl fmt::Debug for Stream {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Stream").finish_non_exhaustive()
    }
}

/// Variates of one kind, made ahead of need.
#[derive(Clone)]
#[repr(C)]
struct Reserve<T> {
    /// It comes first, where the compiler can tell that no value overlaps it.
    next: usize,
    values: Aligned<T>,
}

#[derive(Clone)]
#[repr(align(64))]
struct Aligned<T>([T; RESERVE]);

impl<T: Copy + Default> Reserve<T> {
    fn empty() -> Self {
        Self { values: Aligned([T::default(); RESERVE]), next: RESERVE }
    }

    #[inline(always)]
    fn take(&mut self, fill: impl FnOnce(&mut [T])) -> T {
        let mut next = self.next;
        if next >= RESERVE {
            self.refill(fill);
            next = 0;
        }
        self.next = next + 1;
        self.values.0[next]
    }

    #[cold]
    #[inline(never)]
    fn refill(&mut self, fill: impl FnOnce(&mut [T])) {
        fill(&mut self.values.0);
    }
}
