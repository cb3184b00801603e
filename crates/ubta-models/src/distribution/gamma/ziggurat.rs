//! A gamma distribution with a shape a below 1, by a ziggurat (Marsaglia and Tsang 2000).
//!
//! Its density has a pole, but that of Y = Xᵃ is exp(−y^(1/a)) up to a factor, and falls from 1. Layers of equal area cover
//! that curve. A point in a random layer is kept if it lies under the curve, which one comparison nearly always shows.

use std::fmt;

use ubta_core::{Stream, Word, math, variate};

use crate::distribution::map;

const LAYERS: usize = 1024;

/// Draws made at once. A word picks the layers of four.
const CHUNK: usize = 256;

/// The layers need only cover the curve, so a rough search for the lowest one's height costs only a few more rejections.
const BISECTIONS: u32 = 18;

pub(super) struct Ziggurat {
    shape: f64,
    /// The X from which the lowest layer is an exponential tail, folded into its width.
    tail: f64,
    /// Each layer's width and floor, and then the top's.
    widths: [f64; LAYERS + 1],
    floors: [f64; LAYERS + 1],
}

/// Uniform on (0, 1], from all 64 bits, which the lower tail needs.
#[inline(always)]
fn fraction(word: Word) -> f64 {
    (word.bits() | 1) as f64 / (u64::MAX as f64)
}

impl Ziggurat {
    pub(super) fn new(shape: f64) -> Self {
        let (mut covering, mut short) = (1.0, 20.0);
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(covering, short);
            *if Self::with_tail(shape, middle).floors[LAYERS] >= 1.0 {
                &mut covering
            } else {
                &mut short
            } = middle;
        }
        Self::with_tail(shape, covering)
    }

    fn with_tail(shape: f64, tail: f64) -> Self {
        let (mut widths, mut floors) = ([0.0; LAYERS + 1], [0.0; LAYERS + 1]);
        // Beyond the tail, X has a density of a·xᵃ⁻¹·e⁻ˣ, which is below a·tailᵃ⁻¹·e⁻ˣ.
        (widths[0], floors[1]) = (libm::pow(tail, shape) * (1.0 + shape / tail), libm::exp(-tail));
        let area = widths[0] * floors[1];
        for layer in 1..LAYERS {
            // A layer above the curve has no width, and so keeps nothing.
            widths[layer] =
                if floors[layer] < 1.0 { libm::pow(-libm::log(floors[layer]), shape) } else { 0.0 };
            floors[layer + 1] = floors[layer] + area / widths[layer];
        }
        Self { shape, tail, widths, floors }
    }

    pub(super) fn fill(&self, scale: f64, stream: &mut Stream, out: &mut [f64]) {
        let mut words = [0; CHUNK / 4];
        for out in out.chunks_mut(CHUNK) {
            stream.fill(
                out,
                #[inline(always)]
                |[word]| fraction(word),
            );
            stream.fill(
                &mut words[..out.len().div_ceil(4)],
                #[inline(always)]
                |[word]| word.bits(),
            );
            for (index, y) in out.iter_mut().enumerate() {
                let layer = (words[index / 4] >> (index % 4 * 16)) as usize % LAYERS;
                *y *= self.widths[layer];
                if *y >= self.widths[layer + 1] {
                    *y = self.settle(layer, *y, stream);
                }
            }
        }
        let power = 1.0 / self.shape;
        map(
            stream,
            out,
            #[inline(always)]
            move |y| power * variate::ln_of_normal(y),
        );
        map(
            stream,
            out,
            #[inline(always)]
            move |x| scale * math::exp(x),
        );
    }

    /// Keeps a point that is not plainly under the curve, or draws again until one is kept.
    #[cold]
    fn settle(&self, mut layer: usize, mut y: f64, stream: &mut Stream) -> f64 {
        while y >= self.widths[layer + 1] {
            if layer == 0 {
                let x = self.tail + stream.word().exponential();
                if stream.word().exponential() > (1.0 - self.shape) * libm::log(x / self.tail) {
                    return libm::pow(x, self.shape);
                }
            } else {
                let (floor, ceiling) = (self.floors[layer], self.floors[layer + 1]);
                if floor + stream.uniform() * (ceiling - floor)
                    < libm::exp(-libm::pow(y, 1.0 / self.shape))
                {
                    return y;
                }
            }
            layer = stream.word().index(LAYERS as u32);
            y = fraction(stream.word()) * self.widths[layer];
        }
        y
    }
}

impl fmt::Debug for Ziggurat {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Ziggurat").finish_non_exhaustive()
    }
}
