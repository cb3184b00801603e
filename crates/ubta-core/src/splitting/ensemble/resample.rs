//! Systematic resampling within bins.
//!
//! Each bin that has a walker keeps its weight, and gets an equal share of the walkers. A walker's expected number of
//! copies times their weight is its own weight, so the weighted mean of any measure keeps its expectation.

use crate::LaneCopy;

/// A bin's scale is raised by this factor, so that rounding cannot leave its last walker short of the bin's count.
const ROUNDED_UP: f64 = 1.0 + 4.0 * f64::EPSILON;

#[derive(Clone, Copy, Default)]
struct Bin {
    /// How many walkers it is to have, and that over its weight.
    count: f64,
    scale: f64,
    offset: f64,
    /// The weight of each of those.
    each: f64,
}

#[derive(Default)]
pub(super) struct Resampler {
    bins: Vec<Bin>,
    masses: Vec<f64>,
    /// For each walker, the weight of those before it in its bin, and that with its own.
    spans: Vec<[f64; 2]>,
    children: Vec<u32>,
    /// The walkers that get no copy, and one entry for each copy beyond a walker's first.
    dropped: Vec<u32>,
    parents: Vec<u32>,
    pub(super) copies: Vec<LaneCopy>,
}

impl Resampler {
    /// Gives the walkers their new weights, and leaves the [`copies`](Self::copies) to make. Most stay where they are.
    /// There is one uniform variate for each bin, and no more bins than walkers.
    #[inline(always)]
    pub(super) fn run(&mut self, bins: &[u32], weights: &mut [f64], uniforms: &[f64]) {
        let walkers = weights.len();
        self.masses.clear();
        self.masses.resize(uniforms.len(), 0.0);
        self.spans.resize(walkers, [0.0; 2]);
        let masses = &mut self.masses[..];
        for ((span, &bin), weight) in self.spans.iter_mut().zip(bins).zip(&*weights) {
            let mass = &mut masses[bin as usize];
            *span = [*mass, *mass + weight];
            *mass = span[1];
        }
        self.share_out(walkers, uniforms);
        self.children.resize(walkers, 0);
        let (shares, spans) = (&self.bins[..], self.spans.iter().zip(bins));
        for ((span, &bin), (weight, children)) in
            spans.zip(weights.iter_mut().zip(&mut self.children))
        {
            let Bin { count, scale, offset, each } = shares[bin as usize];
            let [before, after] = span.map(|reach| {
                let due = reach.mul_add(scale, offset);
                if due < count { due } else { count }.floor()
            });
            (*weight, *children) = (each, whole(after - before));
        }
        self.list_copies();
        crate::copy_lanes(weights, walkers, &self.copies);
    }

    #[inline(always)]
    fn share_out(&mut self, walkers: usize, uniforms: &[f64]) {
        let occupied = self.masses.iter().filter(|&&mass| mass > 0.0).count().max(1);
        let (each, mut spare) = (walkers / occupied, walkers % occupied);
        self.bins.resize(uniforms.len(), Bin::default());
        for ((bin, &mass), &offset) in self.bins.iter_mut().zip(&self.masses).zip(uniforms) {
            let has_spare = usize::from(mass > 0.0 && spare > 0);
            let count = (each + has_spare) as f64;
            spare -= has_spare;
            *bin = Bin { count, scale: count / mass * ROUNDED_UP, offset, each: mass / count };
        }
    }

    /// Each list is written at every walker and moved on only where it should be, which takes no branch.
    #[inline(always)]
    fn list_copies(&mut self) {
        const AT_ONCE: usize = 8;
        self.dropped.resize(self.children.len() + 1, 0);
        self.parents.resize(self.children.len() + AT_ONCE, 0);
        let (dropped, parents, (mut lost, mut added)) =
            (&mut self.dropped[..], &mut self.parents[..], (0, 0));
        for (walker, &children) in (0..).zip(&self.children) {
            dropped[lost] = walker;
            lost += usize::from(children == 0);
            let more = children.saturating_sub(1) as usize;
            parents[added..added + AT_ONCE].fill(walker);
            if more > AT_ONCE {
                parents[added..added + more].fill(walker);
            }
            added += more;
        }
        self.copies.clear();
        self.copies.extend(parents[..added].iter().zip(&*dropped).map(|(&from, &to)| [from, to]));
    }
}

/// A small whole number as an integer. The sum leaves it in the last bits, which takes no conversion.
#[inline(always)]
fn whole(number: f64) -> u32 {
    (number + (1u64 << 52) as f64).to_bits() as u32
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use approx::assert_relative_eq;

    use super::*;

    /// A walk on 0 to 3 that goes up with this chance, and otherwise down.
    const UP: f64 = 0.3;
    const WALKERS: usize = 4;

    /// Each walker's state and the bits of its weight.
    type Ensemble = [(u32, u64); WALKERS];

    fn step(state: u32, is_up: bool) -> u32 {
        if is_up { (state + 1).min(3) } else { state.saturating_sub(1) }
    }

    /// The stretches of one bin's uniform variate within which no count of copies can change: their middles and lengths.
    fn cells(weights: &[f64], counts: &[usize]) -> Vec<(f64, f64)> {
        let (total, mut cuts, mut reach) = (weights.iter().sum::<f64>(), vec![0.0, 1.0], 0.0);
        for weight in weights {
            reach += weight;
            cuts.extend(
                counts.iter().map(|&count| (-reach / total * count as f64).rem_euclid(1.0)),
            );
        }
        cuts.sort_by(f64::total_cmp);
        let wide = cuts.array_windows().filter(|[from, to]| to - from > 1e-13);
        wide.map(|&[from, to]| (f64::midpoint(from, to), to - from)).collect()
    }

    #[test]
    fn over_every_path_and_every_resampling_the_weight_in_each_state_is_the_chains_own_chance() {
        let mut ensembles =
            BTreeMap::<Ensemble, f64>::from([([(0, 0.25f64.to_bits()); WALKERS], 1.0)]);
        let (mut plain, mut resampler) = ([1.0, 0.0, 0.0, 0.0], Resampler::default());
        for _ in 0..4 {
            let mut next = BTreeMap::new();
            for ((before, chance), noise) in
                ensembles.iter().flat_map(|own| (0..1 << WALKERS).map(move |noise| (own, noise)))
            {
                let ups = u32::count_ones(noise) as i32;
                let chance = chance * UP.powi(ups) * (1.0 - UP).powi(WALKERS as i32 - ups);
                let states: [_; WALKERS] =
                    std::array::from_fn(|at| step(before[at].0, noise >> at & 1 == 1));
                let (bins, weights) =
                    (states.map(|own| own / 2), before.map(|own| f64::from_bits(own.1)));
                let [low, high] = [0, 1].map(|bin| {
                    let own = (0..WALKERS).filter(|&at| bins[at] == bin).map(|at| weights[at]);
                    cells(&Vec::from_iter(own), &[WALKERS / 2, WALKERS])
                });
                for (low, high) in
                    low.iter().flat_map(|low| high.iter().map(move |high| (low, high)))
                {
                    let (mut states, mut weights) = (states, weights);
                    resampler.run(&bins, &mut weights, &[low.0, high.0]);
                    crate::copy_lanes(&mut states, WALKERS, &resampler.copies);
                    assert_relative_eq!(weights.iter().sum::<f64>(), 1.0, epsilon = 1e-15);
                    let after = std::array::from_fn(|at| (states[at], weights[at].to_bits()));
                    *next.entry(after).or_default() += chance * low.1 * high.1;
                }
            }
            ensembles = next;
            plain = (0..4).fold([0.0; 4], |mut next, state| {
                next[step(state, true) as usize] += UP * plain[state as usize];
                next[step(state, false) as usize] += (1.0 - UP) * plain[state as usize];
                next
            });
            let mut weighted = [0.0; 4];
            for (ensemble, chance) in &ensembles {
                ensemble.iter().for_each(|&(state, weight)| {
                    weighted[state as usize] += chance * f64::from_bits(weight)
                });
            }
            assert_relative_eq!(weighted[..], plain[..], epsilon = 1e-11);
        }
        assert!(ensembles.keys().any(|own| own[0].1 != own[1].1) && plain[3] > 0.0);
    }
}
