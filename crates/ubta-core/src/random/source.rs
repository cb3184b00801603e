//! The loops that turn the generator's words into slices of variates.

use fearless_simd::Simd;
use rand::Rng;

use super::Word;
use super::generator::{Generator, LANES};
use super::sampler::{Exponential, Normal, Variate};
use crate::Isa;
use crate::vector::{Kernel, Pack, VECTOR};

#[derive(Clone)]
pub(super) struct Source {
    generator: Generator,
    pub(super) isa: Isa,
    pub(super) used: bool,
}

impl Source {
    pub(super) fn seeded(from: &mut impl Rng, isa: Isa) -> Self {
        Self { generator: Generator::seeded(from), isa, used: false }
    }

    /// Fills `out` by scalar code, which the compiler vectorises.
    #[inline(always)]
    pub(super) fn fill<T, const N: usize>(
        &mut self,
        out: &mut [T],
        variate: impl Fn([Word; N]) -> T,
    ) {
        self.used = true;
        let generator = &mut self.generator;
        self.isa.run(
            #[inline(always)]
            move || {
                let (rows, rest) = out.as_chunks_mut::<LANES>();
                for row in rows {
                    generator.fill_row(row, &variate);
                }
                generator.fill_row(rest, &variate);
            },
        );
    }

    /// Fills `out` by an explicit kernel, `N` vectors at a time. Two suit most, given their registers.
    #[inline(always)]
    pub(super) fn make<const N: usize, const WORDS: usize, const OUT: usize>(
        &mut self,
        variate: &impl Variate<WORDS, OUT>,
        out: &mut [f64],
    ) {
        self.used = true;
        self.isa.run_explicit(Rows::<_, N, WORDS, OUT> {
            generator: &mut self.generator,
            variate,
            out,
        });
    }

    #[inline(never)]
    pub(super) fn fill_normal(&mut self, out: &mut [f64]) {
        self.make::<2, _, _>(&Normal, out);
    }

    #[inline(never)]
    pub(super) fn fill_exponential(&mut self, out: &mut [f64]) {
        self.make::<2, _, _>(&Exponential, out);
    }
}

#[repr(align(64))]
struct Line(#[expect(dead_code)] u8);

struct Rows<'a, V, const N: usize, const WORDS: usize, const OUT: usize> {
    generator: &'a mut Generator,
    variate: &'a V,
    out: &'a mut [f64],
}

impl<V: Variate<WORDS, OUT>, const N: usize, const WORDS: usize, const OUT: usize> Kernel
    for Rows<'_, V, N, WORDS, OUT>
{
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { generator, variate, out } = self;
        if out.is_empty() {
            return;
        }
        // This aligns the stack, so that no vector that is spilled to it straddles two cache lines.
        std::hint::black_box(&mut Line(0));
        let turn = N * VECTOR * OUT;
        let (most, last) = out.split_at_mut((out.len() - 1) / turn * turn);
        // Each turn starts a row and finishes the one before, so nothing waits for a division.
        let mut first = 0;
        let mut started = variate.start::<S, N>(generator.packs(simd, first));
        for rows in most.chunks_exact_mut(turn) {
            first = (first + N * VECTOR) % LANES;
            let next = variate.start(generator.packs(simd, first));
            store(variate.finish(started), rows);
            started = next;
        }
        if last.len() == turn {
            store(variate.finish(started), last);
        } else {
            let mut spare = [[[0.0; VECTOR]; N]; OUT];
            store(variate.finish(started), spare.as_flattened_mut().as_flattened_mut());
            last.copy_from_slice(&spare.as_flattened().as_flattened()[..last.len()]);
        }
    }
}

#[inline(always)]
fn store<S: Simd, const N: usize, const OUT: usize>(packs: [Pack<S, N>; OUT], rows: &mut [f64]) {
    for (row, pack) in packs.into_iter().enumerate() {
        pack.store(&mut rows[row * N * VECTOR..]);
    }
}
