//! What blocks return, and how it is merged.

mod covariances;
mod merger;
mod moments;

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) use covariances::Covariances;
pub use merger::{Clash, Merger};
pub use moments::Moments;

/// The address of a statistic within a [`Summary`]. Saved files hold these, so their meanings are fixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Cell {
    /// The average of each plain run.
    Runs,
    /// The means of the batches that long runs are cut into.
    Batches,
    /// The logarithm of each long run's largest absolute value.
    Peaks,
    /// How far each long run's first batch is from the run's average.
    Starts,
    /// The differences drawn at one level, by one independent group of draws.
    Level { group: u32, level: u32 },
    /// Something that a pilot saw, numbered by that pilot.
    Pilot(u32),
    /// Not one entry an output, but two: the steps and the draws of each block at this level.
    Effort(u32),
    /// The differences that a time average's corrections drew at this level, inside a function of means.
    Corrections(u32),
    /// Not one entry an output, but one a branch of the chain's step: how often a set of runs took it.
    Branches,
    /// The batches in which a function of means had nothing to divide by.
    EmptyBatches,
    /// Those in which it had no value for another reason.
    UndefinedBatches,
    /// Where `Runs` has control variates, the same averages without them.
    UncontrolledRuns,
    /// The same for `Batches`.
    UncontrolledBatches,
    /// Not one entry an output, but one for each pair of outputs that a job compares: the second's `Runs` less
    /// the first's.
    RunContrasts,
    /// The same for `Level`.
    LevelContrasts { group: u32, level: u32 },
    /// The same for the batches of a time average, without control variates.
    BatchContrasts,
}

/// The statistics of some blocks of a job. Its size does not grow with their number.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub(crate) blocks: u64,
    pub(crate) steps: u64,
    /// Whether the model drew any noise.
    pub(crate) random: bool,
    /// Sorted by cell. Each has one entry an output.
    cells: Vec<(Cell, Vec<Moments>)>,
    /// Sorted by cell too. These take memory in the square of their dimension, so few jobs keep any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    joint: Vec<(Cell, Covariances)>,
    /// What each block of a pilot decided, as a line of JSON, where that is more than a few numbers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    verdict: Option<String>,
    /// Where a job is made of several, the summary of each, sorted by its number.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    parts: Vec<(u32, Summary)>,
}

impl Summary {
    /// How many blocks it covers.
    pub fn blocks(&self) -> u64 {
        self.blocks
    }

    /// How many transitions those blocks simulated.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// That of a pilot's block, which decided this.
    pub(crate) fn deciding(verdict: &impl Serialize) -> Self {
        Self { verdict: serde_json::to_string(verdict).ok(), ..Self::default() }
    }

    /// That of a block of a job that is made of several, where the one with this number gave `own`.
    pub(crate) fn of_part(number: u32, own: Self) -> Self {
        Self { parts: vec![(number, own)], ..Self::default() }
    }

    /// The summary of one of those jobs: empty if none of its blocks is done.
    pub(crate) fn part(&self, number: u32) -> Self {
        self.parts.iter().find(|own| own.0 == number).map(|own| own.1.clone()).unwrap_or_default()
    }

    /// What each block decided. One with a number that is not finite does not read back.
    pub(crate) fn verdicts<T: DeserializeOwned>(&self) -> impl Iterator<Item = Option<T>> {
        self.verdict.iter().flat_map(|all| all.lines()).map(|line| serde_json::from_str(line).ok())
    }

    /// Adds draws to a cell. `values` has a column of `len` draws for each output.
    pub(crate) fn record(&mut self, cell: Cell, len: usize, values: &[f64]) {
        self.add(cell, values.chunks_exact(len).map(Moments::of).collect());
    }

    /// Adds the differences between each pair of columns to a cell, draw by draw.
    pub(crate) fn record_contrasts<'a>(
        &mut self,
        cell: Cell,
        pairs: &[[usize; 2]],
        column: impl Fn(usize) -> &'a [f64],
    ) {
        let contrast = |&[from, to]: &[usize; 2]| {
            Moments::of(&Vec::from_iter(column(to).iter().zip(column(from)).map(|(b, a)| b - a)))
        };
        if !pairs.is_empty() {
            self.add(cell, pairs.iter().map(contrast).collect());
        }
    }

    pub(crate) fn add(&mut self, cell: Cell, moments: Vec<Moments>) {
        match self.cells.binary_search_by_key(&cell, |(cell, _)| *cell) {
            Ok(index) => merge_each(&mut self.cells[index].1, &moments),
            Err(index) => self.cells.insert(index, (cell, moments)),
        }
    }

    /// Adds draws of a vector to a cell's covariances. `values` has a column of `len` for each coordinate.
    pub(crate) fn record_jointly(&mut self, cell: Cell, len: usize, values: &[f64]) {
        merge_cells(
            &mut self.joint,
            vec![(cell, Covariances::of(len, values))],
            Covariances::merge,
        );
    }

    /// A cell's covariances: empty if nothing was recorded there.
    pub(crate) fn covariances(&self, cell: Cell) -> Covariances {
        let found = self.joint.iter().find(|(own, _)| *own == cell);
        found.map(|(_, covariances)| covariances.clone()).unwrap_or_default()
    }

    /// What the time averages inside a function of means saw, as if they had been a job of their own.
    pub(crate) fn inner(&self) -> Self {
        let cell = |(cell, moments): &(Cell, Vec<Moments>)| match *cell {
            Cell::Level { .. } | Cell::LevelContrasts { .. } | Cell::Effort(_) => None,
            Cell::Corrections(level) => Some((Cell::Level { group: 0, level }, moments.clone())),
            other => Some((other, moments.clone())),
        };
        let mut cells: Vec<_> = self.cells.iter().filter_map(cell).collect();
        cells.sort_by_key(|(cell, _)| *cell);
        Self { cells, joint: Vec::new(), verdict: None, parts: Vec::new(), ..*self }
    }

    /// The differences between compared outputs, as if they were the outputs of a job of their own. It is `None` if
    /// some levels were drawn without them, as those in the files of earlier versions were.
    pub(crate) fn contrasts(&self) -> Option<Self> {
        let cell = |(cell, moments): &(Cell, Vec<Moments>)| match *cell {
            Cell::RunContrasts => Some((Cell::Runs, moments.clone())),
            Cell::LevelContrasts { group, level } => {
                Some((Cell::Level { group, level }, moments.clone()))
            }
            _ => None,
        };
        let cells = self.cells.iter().filter_map(cell).collect();
        let contrasts =
            Self { cells, joint: Vec::new(), verdict: None, parts: Vec::new(), ..*self };
        let draws =
            |summary: &Self| summary.levels(0).into_iter().map(|(at, own)| (at, own.count()));
        draws(self).eq(draws(&contrasts)).then_some(contrasts)
    }

    /// One output of a cell: empty if nothing was recorded there.
    pub(crate) fn get(&self, cell: Cell, output: usize) -> Moments {
        self.entries(cell).get(output).copied().unwrap_or_default()
    }

    /// Every entry of a cell.
    pub(crate) fn entries(&self, cell: Cell) -> &[Moments] {
        let index = self.cells.binary_search_by_key(&cell, |(cell, _)| *cell);
        index.map_or(&[], |index| &self.cells[index].1)
    }

    /// One output of every level cell, by group and level.
    pub(crate) fn levels(&self, output: usize) -> BTreeMap<(u32, u32), Moments> {
        let levels = self.cells.iter().filter_map(|(cell, moments)| match *cell {
            Cell::Level { group, level } => Some(((group, level), *moments.get(output)?)),
            _ => None,
        });
        levels.collect()
    }

    /// Floating-point addition is not associative, so only a [`Merger`] decides the order of blocks.
    pub(crate) fn merge(&mut self, later: Self) {
        self.blocks += later.blocks;
        self.steps += later.steps;
        self.random |= later.random;
        self.verdict = self
            .verdict
            .take()
            .into_iter()
            .chain(later.verdict)
            .reduce(|ours, theirs| ours + "\n" + &theirs);
        merge_cells(&mut self.cells, later.cells, |ours, theirs| merge_each(ours, theirs));
        merge_cells(&mut self.joint, later.joint, Covariances::merge);
        merge_cells(&mut self.parts, later.parts, |ours, theirs| ours.merge(theirs.clone()));
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.cells.iter().flat_map(|(_, moments)| moments).all(Moments::is_finite)
            && self.joint.iter().all(|(_, covariances)| covariances.is_finite())
            && self.parts.iter().all(|(_, part)| part.is_finite())
    }
}

fn merge_cells<K: Copy + Ord, T>(
    cells: &mut Vec<(K, T)>,
    later: Vec<(K, T)>,
    merge: impl Fn(&mut T, &T),
) {
    // The sort is stable, and takes two sorted runs in linear time.
    cells.extend(later);
    cells.sort_by_key(|(cell, _)| *cell);
    cells.dedup_by(|(cell, theirs), (kept, ours)| {
        if cell == kept {
            merge(ours, theirs);
        }
        cell == kept
    });
}

fn merge_each(ours: &mut [Moments], theirs: &[Moments]) {
    ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| ours.merge(theirs));
}
