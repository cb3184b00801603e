//! Merges blocks in one fixed order, whatever order they arrive in.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Cell, Moments, Summary};

/// Block indices, and the sum of all counts, stay below this, so that no sum of them overflows.
const LIMIT: u64 = 1 << 62;

/// No distribution of the level has a representable probability this deep.
const MAX_LEVEL: u32 = 1 << 17;

/// The finished blocks of a job.
///
/// Blocks are merged along a fixed binary tree over their indices: 0 with 1, 2 with 3, then those
/// two, and so on. So the result has the same bits however the blocks were handed out, and an unbroken
/// range of n blocks is held in O(log n) summaries.
///
/// Deserialising checks that the parts have a shape that this merging could give.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Merger {
    /// Complete subtrees, by their first block.
    nodes: BTreeMap<u64, Summary>,
    /// The sum of every count in them.
    #[serde(skip)]
    tally: u64,
}

/// Why [`Merger::absorb`] refused a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the summaries clash at block {block}")]
#[non_exhaustive]
pub struct Clash {
    /// The part's first block.
    pub block: u64,
}

#[derive(Deserialize)]
struct Unchecked {
    nodes: BTreeMap<u64, Summary>,
}

impl TryFrom<Unchecked> for Merger {
    type Error = String;

    fn try_from(Unchecked { nodes }: Unchecked) -> Result<Self, String> {
        let mut merger = Self::default();
        for (first, node) in nodes {
            let fits = node.blocks.is_power_of_two()
                && first.is_multiple_of(node.blocks)
                && first.saturating_add(node.blocks) <= LIMIT;
            if !fits || !is_possible(&node) || !merger.has_room(first, &node) {
                return Err(format!("no run could give the summary at block {first}"));
            }
            merger.insert(first, node);
        }
        Ok(merger)
    }
}

fn is_possible(summary: &Summary) -> bool {
    let mut level_width = None;
    let cell_is_possible = |(cell, moments): &(Cell, Vec<Moments>)| {
        let placed = match *cell {
            Cell::Corrections(level) | Cell::LevelContrasts { level, .. } => level < MAX_LEVEL,
            Cell::Level { level, .. } => {
                level < MAX_LEVEL && *level_width.get_or_insert(moments.len()) == moments.len()
            }
            _ => true,
        };
        placed && moments.iter().all(Moments::is_possible)
    };
    summary.is_finite()
        && summary.cells.is_sorted_by(|a, b| a.0 < b.0)
        && summary.cells.iter().all(cell_is_possible)
        && summary.joint.iter().all(|(_, covariances)| covariances.is_possible())
        && summary.parts.is_sorted_by(|a, b| a.0 < b.0)
        && summary.parts.iter().all(|(_, part)| part.blocks <= summary.blocks && is_possible(part))
}

fn tally(summary: &Summary) -> u64 {
    let moments = summary.cells.iter().flat_map(|(_, moments)| moments);
    let joint = summary.joint.iter().map(|(_, covariances)| covariances.count());
    let parts = summary.parts.iter().map(|(_, part)| tally(part));
    moments.map(Moments::count).chain(joint).chain(parts).fold(summary.steps, u64::saturating_add)
}

impl Merger {
    /// Adds the summary of the block with this index, which must not be here yet.
    pub fn insert(&mut self, index: u64, summary: Summary) {
        self.tally = self.tally.saturating_add(tally(&summary));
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

    /// Adds the blocks of another merger.
    ///
    /// # Errors
    ///
    /// Stops at a part that overlaps what is here, or whose counts would overflow.
    pub fn absorb(&mut self, other: Self) -> Result<(), Clash> {
        for (first, node) in other.nodes {
            if !self.has_room(first, &node) {
                return Err(Clash { block: first });
            }
            self.insert(first, node);
        }
        Ok(())
    }

    fn has_room(&self, first: u64, node: &Summary) -> bool {
        let before = self.nodes.range(..first + node.blocks).next_back();
        before.is_none_or(|(start, other)| start + other.blocks <= first)
            && self.tally.saturating_add(tally(node)) <= LIMIT
    }

    /// How many blocks are here.
    pub fn blocks(&self) -> u64 {
        self.nodes.values().map(Summary::blocks).sum()
    }

    /// The parts of `wanted` that are not here, in order.
    pub fn missing(&self, wanted: Range<u64>) -> Vec<Range<u64>> {
        let mut gaps = Vec::new();
        let mut from = wanted.start;
        for (&first, node) in self.nodes.range(..wanted.end) {
            gaps.extend((from < first).then_some(from..first));
            from = from.max(first + node.blocks);
        }
        gaps.extend((from < wanted.end).then_some(from..wanted.end));
        gaps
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
        self.clone().into_prefix()
    }

    /// The same, with no copy.
    pub fn into_prefix(self) -> Summary {
        let mut total = Summary::default();
        for (first, node) in self.nodes {
            if first != total.blocks {
                break;
            }
            total.merge(node);
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn merger(blocks: impl IntoIterator<Item = u64>) -> Merger {
        let mut merger = Merger::default();
        for block in blocks {
            let mut summary = Summary { blocks: 1, steps: 10, ..Summary::default() };
            summary.record(Cell::Runs, 2, &[0.1 * block as f64, 1.0 / (1 + block) as f64]);
            merger.insert(block, summary);
        }
        merger
    }

    #[test]
    fn any_split_merges_to_the_same_bits_and_no_block_twice() {
        let mut thirds = merger((0..100).rev().filter(|block| block % 3 == 0));
        assert_eq!(thirds.missing(2..8), [2..3, 4..6, 7..8]);
        assert_eq!(thirds.absorb(merger((0..100).filter(|block| block % 3 > 0))), Ok(()));
        assert_eq!(thirds, merger(0..100));
        assert_eq!((thirds.blocks(), thirds.missing(0..100)), (100, vec![]));
        assert_eq!(thirds.absorb(merger([70])), Err(Clash { block: 70 }));
        assert_eq!(merger([70]).absorb(merger(64..72)), Err(Clash { block: 64 }));
    }

    #[test]
    fn a_shape_that_merging_cannot_give_is_not_read() {
        let saved = merger((0..4).chain(6..8));
        let text = serde_json::to_string(&saved).unwrap();
        assert_eq!(serde_json::from_str::<Merger>(&text).unwrap(), saved);
        for (good, bad) in [
            (r#""blocks":4"#, r#""blocks":0"#),
            (r#""blocks":4"#, r#""blocks":3"#),
            (r#""blocks":4"#, r#""blocks":8"#),
            (r#""6":"#, r#""5":"#),
            (r#""6":"#, r#""18446744073709551614":"#),
            (r#""steps":40"#, r#""steps":18446744073709551615"#),
            ("[[8,", "[[0,"),
        ] {
            let error = serde_json::from_str::<Merger>(&text.replace(good, bad)).unwrap_err();
            assert!(error.to_string().contains("no run could give"), "{bad}: {error}");
        }
    }
}
