//! What a model tells splitting of its outputs: the ways that their formulas can go, and how near each is.

use crate::Process;

/// One way that an output's formula can go, such as a comparison being true. Its numbers count a [`Probed`]'s columns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Way {
    /// The output itself.
    pub output: usize,
    /// 1 where this way is taken, and otherwise 0.
    pub taken: usize,
    /// What it adds to the output there, and otherwise 0.
    pub term: usize,
    /// A number that rises as the way comes nearer.
    pub margin: usize,
}

/// A chain whose columns are some of a model's outputs, and those of their ways.
///
/// Saved plans know a margin by its number, so the same outputs must always give the same columns.
#[expect(missing_debug_implementations, reason = "a process need not have one")]
pub struct Probed<'a> {
    /// The chain.
    pub process: Box<dyn Process + 'a>,
    /// The column of each output that was asked for.
    pub outputs: Vec<usize>,
    /// Their ways.
    pub ways: Vec<Way>,
}

/// A model, or one setting of a sweep, whose rare events may be split toward.
pub trait Splittable: Sync {
    /// How many outputs it has.
    fn count(&self) -> usize;

    /// Its chain for these outputs, unless it is of a kind that is never split.
    fn probed(&self, outputs: &[usize]) -> Option<Probed<'_>>;
}

/// Nothing is known of a user's code but its outputs.
impl Splittable for &dyn Process {
    fn count(&self) -> usize {
        self.outputs()
    }

    fn probed(&self, outputs: &[usize]) -> Option<Probed<'_>> {
        Some(Probed { process: Box::new(*self), outputs: outputs.to_vec(), ways: Vec::new() })
    }
}
