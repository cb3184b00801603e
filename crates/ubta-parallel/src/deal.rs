//! Shares a job's blocks among processes that do not talk while they work.

use std::ops::Range;

use ubta_core::job::Job;

/// Each hand gets at least this many pieces where there are blocks enough, so hands differ by about 3%.
const PIECES: u128 = 32;

/// The blocks that each of `hands` shards or ranks runs, in order. With more hands than blocks, some get
/// none.
///
/// The job is cut into pieces of about equal expected steps, which are dealt out back and forth. So every
/// hand gets its share of each kind of block. One long range a hand would not do: a correction whose
/// copies meet early takes far fewer steps than were expected, and all of those would go to the first.
///
/// A shard's checkpoint holds the blocks that it was dealt, so no later version may deal otherwise.
pub fn deal(job: &Job<'_>, hands: usize) -> Vec<Vec<Range<u64>>> {
    let mut dealt = vec![Vec::new(); hands];
    let there_and_back = (0..hands).chain((0..hands).rev()).cycle();
    for (hand, piece) in there_and_back.zip(pieces(job, hands)) {
        dealt[hand].push(piece);
    }
    dealt
}

/// Each piece is a whole subtree of the merger's, so it merges to one summary.
fn pieces<'a>(job: &'a Job<'_>, hands: usize) -> impl Iterator<Item = Range<u64>> + 'a {
    let weight = move |blocks: Range<u64>| {
        blocks.map(|block| u128::from(job.expected_steps(block).max(1))).sum::<u128>()
    };
    let most = weight(0..job.blocks()) / PIECES / hands.max(1) as u128;
    let mut first = 0;
    std::iter::from_fn(move || {
        if first == job.blocks() {
            return None;
        }
        let (mut size, mut steps) = (1, weight(first..first + 1));
        while first.is_multiple_of(2 * size) && first + 2 * size <= job.blocks() {
            steps += weight(first + size..first + 2 * size);
            if steps > most {
                break;
            }
            size *= 2;
        }
        first += size;
        Some(first - size..first)
    })
}
