//! Merges blocks in one fixed order, whatever order they arrive in.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Summary;

/// The finished blocks of a job.
///
/// Blocks are merged along a fixed binary tree over their indices: 0 with 1, 2 with 3, then those
/// two, and so on. So the result has the same bits however the blocks were handed out, and an unbroken
/// range of n blocks is held in O(log n) summaries.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Merger {
    /// Complete subtrees, by their first block.
    nodes: BTreeMap<u64, Summary>,
}

impl Merger {
    /// Adds the summary of the block with this index, which must not be here yet.
    pub fn insert(&mut self, index: u64, summary: Summary) {
        let (mut first, mut node) = (index, summary);
        loop {
            let sibling = first ^ node.blocks;
            if self.nodes.get(&sibling).is_none_or(|other| other.blocks != node.blocks) {
                break;
            }
            let mut other = self.nodes.remove(&sibling).unwrap_or_default();
            if sibling < first {
                std::mem::swap(&mut node, &mut other);
                first = sibling;
            }
            node.merge(other);
        }
        self.nodes.insert(first, node);
    }

    /// Adds all the blocks of another merger, none of which may be here yet.
    pub fn absorb(&mut self, other: Self) {
        for (first, node) in other.nodes {
            self.insert(first, node);
        }
    }

    /// The ranges of blocks that are here, in order.
    pub fn ranges(&self) -> Vec<Range<u64>> {
        let mut ranges: Vec<Range<u64>> = Vec::new();
        for (&first, node) in &self.nodes {
            let end = first.saturating_add(node.blocks);
            match ranges.last_mut() {
                Some(last) if last.end == first => last.end = end,
                _ => ranges.push(first..end),
            }
        }
        ranges
    }

    /// The summary of the unbroken run of blocks from the first.
    ///
    /// Blocks after a gap are left out: they finished early because they were quick, which says
    /// something about their values.
    pub fn prefix(&self) -> Summary {
        let mut total = Summary::default();
        for (&first, node) in &self.nodes {
            if first != total.blocks {
                break;
            }
            total.merge(node.clone());
        }
        total
    }
}
