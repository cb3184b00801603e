//! The first inputs of an equation's formulas. The path's averages follow.

pub(super) const STATE: usize = 0;
pub(super) const TIME: usize = 1;
