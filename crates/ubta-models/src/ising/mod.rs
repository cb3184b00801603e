//! The Ising model on a torus, with a coupled Gibbs sampler that updates up to 64 sites in a word.

mod board;

use ubta_core::mcmc::{CoupledKernel, Lagged, Schedule};
use ubta_core::{Stream, math};

use self::board::Board;
use crate::error::{Result, finite, require};

/// This many binary digits of the uniforms are always drawn. They settle all but one site in 256.
const FIRST_DIGITS: usize = 8;

/// The distribution ∝ e^(−θℋ) of spins ±1 on a square torus, where ℋ = −Σ σᵢσⱼ over neighbouring pairs.
///
/// A step is a Gibbs sweep: the black squares of a checkerboard, and then the white. Two copies share
/// each site's uniform, which is the maximal coupling of its conditional distributions. Chains start from
/// independent fair spins.
///
/// ```
/// use ubta_core::{Request, Serial, mcmc};
///
/// let ising = ubta_models::Ising::new(12, 0.1)?;
/// let energy = mcmc::estimate(&ising, |spins| spins.energy(), &Request::default(), &Serial)?;
/// assert!((energy.estimates[0].value + 29.29).abs() < 0.6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ising {
    theta: f64,
    board: Board,
    /// Each binary digit, in every bit, of the chance that a spin goes against three of its neighbours;
    /// and whether that digit is another where it goes against all four.
    digits: Box<[[u64; 2]; 64]>,
}

/// A state of the [`Ising`] model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spins {
    /// The black sites' words, and then the white sites'. A set bit is a spin up.
    words: Vec<u64>,
    sites: i32,
    /// How many neighbouring pairs differ.
    unlike: u32,
}

impl Spins {
    /// ℋ.
    #[inline]
    pub fn energy(&self) -> i32 {
        2 * (self.unlike as i32 - self.sites)
    }

    /// The sum of the spins.
    pub fn magnetisation(&self) -> i32 {
        2 * self.words.iter().map(|word| word.count_ones() as i32).sum::<i32>() - self.sites
    }
}

impl Ising {
    /// The model on a `side` × `side` torus, at inverse temperature `theta`.
    ///
    /// # Errors
    ///
    /// Unless the side is even and from 4 to 128, and θ is finite.
    pub fn new(side: u32, theta: f64) -> Result<Self> {
        let usable = side.is_multiple_of(2) && (4..=128).contains(&side);
        require(usable, "side", side, "an even number from 4 to 128")?;
        finite("theta", theta)?;
        let [narrow, unanimous] = [2.0, 4.0]
            .map(|field: f64| (libm::exp2(64.0) / (1.0 + math::exp(2.0 * (theta * field)))) as u64);
        let digit = |place: usize| {
            [narrow, narrow ^ unanimous].map(|chance| (chance >> (63 - place) & 1).wrapping_neg())
        };
        Ok(Self { theta, board: Board::new(side), digits: Box::new(std::array::from_fn(digit)) })
    }

    /// The routine for E e^(θℋ) = Z(0)/Z(θ). The ratio of two such means is one of partition functions.
    pub fn inverse_partition(&self, schedule: Schedule) -> Lagged<'static, Self> {
        // On an even torus, an even number of pairs differ.
        let sites = self.board.sites;
        let weight = |half| math::exp(self.theta * f64::from(4 * half - 2 * sites));
        let weights: Vec<f64> = (0..=sites).map(weight).collect();
        Lagged::new(self.clone(), schedule, move |spins| weights[spins.unlike as usize / 2])
    }

    #[inline(always)]
    fn sweep<const N: usize>(&self, mut copies: [&mut Spins; N], stream: &mut Stream) {
        let words = self.board.words;
        stream.isa().run(
            #[inline(always)]
            || {
                let mut unlike = [0; N];
                for colour in 0..2 {
                    for index in 0..words {
                        let mut neighbours = [[0; 4]; N];
                        for (neighbours, spins) in neighbours.iter_mut().zip(&copies) {
                            *neighbours = self.board.neighbours(&spins.words, colour, index);
                        }
                        let ups = self.draw(neighbours, stream);
                        for copy in 0..N {
                            copies[copy].words[colour * words + index] = ups[copy];
                            // Every pair has one white site, and the white ones move last.
                            if colour == 1 {
                                unlike[copy] += differing(ups[copy], neighbours[copy]);
                            }
                        }
                    }
                }
                copies.iter_mut().zip(unlike).for_each(|(spins, unlike)| spins.unlike = unlike);
            },
        );
    }

    /// New spins for one word of each copy.
    ///
    /// A site is up if its uniform is below its chance. A random word gives every site one binary digit
    /// of that uniform, and a site is settled at the first digit that differs from the chance's.
    #[inline(always)]
    fn draw<const N: usize>(&self, neighbours: [[u64; 4]; N], stream: &mut Stream) -> [u64; N] {
        let (mut votes, mut up, mut open) = ([Vote::default(); N], [0; N], [0; N]);
        let mut uniform = stream.word().bits();
        for copy in 0..N {
            votes[copy] = Vote::of(neighbours[copy]);
            // A tie's chance is ½, which the first digit settles.
            up[copy] = votes[copy].tied & !uniform;
            open[copy] = self.board.all & !votes[copy].tied;
        }
        for (place, [narrow, change]) in self.digits.iter().enumerate() {
            for copy in 0..N {
                // The chance to go up with the majority has the opposite digits of that to go against it.
                let chance = narrow ^ votes[copy].unanimous & change ^ votes[copy].up;
                up[copy] |= open[copy] & chance & !uniform;
                open[copy] &= !(chance ^ uniform);
            }
            if place + 1 >= FIRST_DIGITS && open == [0; N] {
                break;
            }
            uniform = stream.word().bits();
        }
        up
    }
}

/// What the four neighbours of each site in a word say.
#[derive(Clone, Copy, Default)]
struct Vote {
    /// Three or four are up.
    up: u64,
    tied: u64,
    unanimous: u64,
}

impl Vote {
    #[inline(always)]
    fn of([a, b, c, d]: [u64; 4]) -> Self {
        let unanimous = !(a ^ b | b ^ c | c ^ d);
        let up = a & b & (c | d) | c & d & (a | b);
        Self { up, tied: !(a ^ b ^ c ^ d | unanimous), unanimous }
    }
}

#[inline(always)]
fn differing(spins: u64, neighbours: [u64; 4]) -> u32 {
    neighbours.iter().map(|neighbour| (spins ^ neighbour).count_ones()).sum()
}

impl CoupledKernel for Ising {
    type State = Spins;

    fn start(&self, stream: &mut Stream) -> ubta_core::Result<Spins> {
        let board = &self.board;
        let words: Vec<u64> =
            (0..2 * board.words).map(|_| stream.word().bits() & board.all).collect();
        let unlike =
            (0..board.words).map(|at| differing(words[at], board.neighbours(&words, 0, at)));
        Ok(Spins { unlike: unlike.sum(), sites: board.sites, words })
    }

    fn step(&self, spins: &mut Spins, stream: &mut Stream) -> ubta_core::Result<()> {
        self.sweep([spins], stream);
        Ok(())
    }

    fn coupled_step(
        &self,
        a: &mut Spins,
        b: &mut Spins,
        stream: &mut Stream,
    ) -> ubta_core::Result<()> {
        self.sweep([a, b], stream);
        Ok(())
    }

    fn step_cost(&self) -> u64 {
        64 * self.board.words as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_gives_each_site_its_own_neighbours() {
        let mut stream = Stream::new(1);
        for side in (4..=128).step_by(2) {
            let ising = Ising::new(side, 0.3).unwrap();
            let (board, mut spins) = (&ising.board, ising.start(&mut stream).unwrap());
            ising.step(&mut spins, &mut stream).unwrap();
            let place = |row: u32, column: u32| {
                let (row, column) = (row % side, column % side);
                let bit = row % board.rows_per_word * board.width + column / 2;
                (((row + column) % 2) as usize, (row / board.rows_per_word) as usize, bit)
            };
            let up = |row, column| {
                let (colour, index, bit) = place(row, column);
                (spins.words[colour * board.words + index] >> bit & 1) as i32
            };
            let (mut twice_energy, mut sum) = (0, 0);
            for (r, c) in (0..side * side).map(|site| (side + site / side, side + site % side)) {
                let ups = up(r - 1, c) + up(r + 1, c) + up(r, c - 1) + up(r, c + 1);
                let (colour, index, bit) = place(r, c);
                let vote = Vote::of(board.neighbours(&spins.words, colour, index));
                let found = [vote.up, vote.tied, vote.unanimous].map(|mask| mask >> bit & 1 == 1);
                assert_eq!(found, [ups > 2, ups == 2, ups % 4 == 0], "side {side}");
                twice_energy -= (2 * up(r, c) - 1) * (2 * ups - 4);
                sum += 2 * up(r, c) - 1;
            }
            assert_eq!((2 * spins.energy(), spins.magnetisation()), (twice_energy, sum));
        }
    }
}
