//! A sweep in groups of settings, for the pilots whose memory and time would otherwise grow with their number.

use super::Columns;
use crate::job::LONGEST_BLOCK;
use crate::{Error, Process};

/// Some of a process's settings, or all of it.
pub(crate) struct Group<'a> {
    pub(crate) process: Box<dyn Process + 'a>,
    pub(crate) columns: Columns,
    /// The number in the whole of its first output, and of each of its items.
    pub(crate) first_output: usize,
    pub(crate) items: Vec<usize>,
}

impl Columns {
    /// Groups that can each take so many steps within one block, as far as single settings can.
    pub(crate) fn groups<'a>(&self, process: &'a dyn Process, steps: u64) -> Vec<Group<'a>> {
        let (mut all, mut next) = (process.groups(LONGEST_BLOCK / steps.max(1)), 0);
        if all.len() < 2 {
            all = vec![Box::new(process)];
        }
        let group = |process: Box<dyn Process + 'a>| {
            let first_output = next;
            next += process.outputs();
            let (columns, items) = self.within(first_output..next);
            Group { process, columns, first_output, items }
        };
        all.into_iter().map(group).collect()
    }
}

impl Group<'_> {
    /// An error about one of its columns, as one about an output of the whole.
    pub(crate) fn blame(&self, error: Error) -> Error {
        self.columns.blame(error).after(self.first_output)
    }
}
