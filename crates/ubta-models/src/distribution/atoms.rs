//! A distribution as a few hundred values with their probabilities, which are finest far out in its tails.

/// Values in rising order, with probabilities that sum to 1.
pub(super) type Atoms = Vec<(f64, f64)>;

/// Each tail's cells halve in probability every second time, down to the least that 64 random bits can pick.
const CELLS: i32 = 120;

/// A quadrature of a density has this many nodes.
const NODES: u32 = 256;

/// The probability beyond the inner edge of a tail's cell.
fn edge(cell: i32) -> f64 {
    0.5 * libm::exp2(-0.5 * f64::from(cell))
}

/// From the values that have a probability p below them, and above them.
pub(super) fn of_quantiles(below: impl Fn(f64) -> f64, above: impl Fn(f64) -> f64) -> Atoms {
    let cells =
        (0..CELLS).map(|cell| ((edge(cell) * edge(cell + 1)).sqrt(), edge(cell) - edge(cell + 1)));
    let lower = cells.clone().rev().map(|(p, chance)| (below(p), chance));
    lower.chain(cells.map(|(p, chance)| (above(p), chance))).collect()
}

/// Those of a rising function of a standard exponential.
pub(super) fn of_exponential(value: impl Fn(f64) -> f64) -> Atoms {
    of_quantiles(|p| value(-libm::log1p(-p)), |p| value(-libm::log(p)))
}

/// Those of a rising function of a standard normal.
pub(super) fn of_normal(value: impl Fn(f64) -> f64) -> Atoms {
    let z = |p| distrs::Normal::ppf(p, 0.0, 1.0);
    of_quantiles(|p| value(z(p)), |p| value(-z(p)))
}

/// By the midpoint rule on `from..to`, where `node` gives a value and its density in that variable. What that
/// leaves out goes to the least value.
pub(super) fn of_density((from, to): (f64, f64), node: impl Fn(f64) -> (f64, f64)) -> Atoms {
    let step = (to - from) / f64::from(NODES);
    let nodes = (0..NODES).map(|index| node(from + (f64::from(index) + 0.5) * step));
    let mut atoms: Atoms = nodes.map(|(value, density)| (value, density * step)).collect();
    let total: f64 = atoms.iter().map(|atom| atom.1).sum();
    if total < 0.999 {
        atoms[0].1 += 1.0 - total;
    } else {
        atoms.iter_mut().for_each(|atom| atom.1 /= total);
    }
    atoms
}

/// From any number of values with their probabilities. Where there are many, neighbours are pooled.
pub(super) fn pooled(mut values: Atoms) -> Atoms {
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    pooled_in_order(values.into_iter())
}

/// The same, from values in rising order.
pub(super) fn pooled_in_order(
    values: impl DoubleEndedIterator<Item = (f64, f64)> + ExactSizeIterator + Clone,
) -> Atoms {
    if values.len() <= 2 * CELLS as usize {
        return values.collect();
    }
    let mut passed = 0.0;
    let is_low = |value: &(f64, f64)| {
        passed += value.1;
        passed <= 0.5
    };
    let middle = values.clone().take_while(is_low).count();
    let mut atoms = from_the_end(values.clone().take(middle));
    atoms.extend(from_the_end(values.skip(middle).rev()).into_iter().rev());
    atoms
}

/// Pools a tail from its far end, with each pool about two fifths as likely as all beyond it.
fn from_the_end(values: impl Iterator<Item = (f64, f64)>) -> Atoms {
    let (mut pools, mut beyond) = (Atoms::new(), 0.0);
    for (value, chance) in values {
        match pools.last_mut() {
            // A pool takes the value at its middle, and not its mean, so that whole numbers stay whole.
            Some(pool) if pool.1 < 0.4 * beyond => {
                pool.1 += chance;
                pool.0 = if 2.0 * (pool.1 - chance) < 0.4 * beyond { value } else { pool.0 };
            }
            last => {
                beyond += last.map_or(0.0, |pool| pool.1);
                pools.push((value, chance));
            }
        }
    }
    pools
}
