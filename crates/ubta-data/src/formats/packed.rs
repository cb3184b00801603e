//! Lists of whole numbers that mostly rise in even steps, such as the numbers of a file's rows.

/// A list kept as arithmetic progressions. A regular one takes no memory to speak of, and the most irregular
/// six bytes a number.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Packed {
    runs: Vec<Run>,
    len: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Run {
    /// The place of its first number in the list.
    start: u32,
    first: u32,
    /// Arithmetic wraps, so a step may also go down.
    step: u32,
}

impl Run {
    fn at(self, place: u32) -> u32 {
        self.first.wrapping_add(self.step.wrapping_mul(place - self.start))
    }
}

impl Packed {
    pub fn push(&mut self, number: u32) {
        match self.runs.last_mut() {
            Some(run) if run.start + 1 == self.len => run.step = number.wrapping_sub(run.first),
            Some(run) if run.at(self.len) == number => {}
            _ => self.runs.push(Run { start: self.len, first: number, step: 0 }),
        }
        self.len += 1;
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }

    pub fn get(&self, place: usize) -> Option<u32> {
        let after = self.runs.partition_point(|run| run.start as usize <= place);
        (place < self.len()).then(|| self.runs[after - 1].at(place as u32))
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> + Clone {
        let ends = self.runs.iter().skip(1).map(|run| run.start).chain([self.len]);
        self.runs
            .iter()
            .zip(ends)
            .flat_map(|(&run, end)| (run.start..end).map(move |at| run.at(at)))
    }
}

impl FromIterator<u32> for Packed {
    fn from_iter<I: IntoIterator<Item = u32>>(numbers: I) -> Self {
        let mut list = Self::default();
        numbers.into_iter().for_each(|number| list.push(number));
        list
    }
}

#[cfg(test)]
mod tests {
    use super::Packed;

    #[test]
    fn any_list_comes_back_whole() {
        let numbers = [5, 6, 7, 9, 11, 13, 4, 3, 2, 2, 2, u32::MAX, 0, 8];
        for length in 0..=numbers.len() {
            let list = Packed::from_iter(numbers[..length].iter().copied());
            assert_eq!(Vec::from_iter(list.iter()), numbers[..length]);
            assert_eq!(Vec::from_iter((0..).map_while(|at| list.get(at))), numbers[..length]);
        }
        assert_eq!(Packed::from_iter(2..1000).runs.len(), 1);
    }
}
