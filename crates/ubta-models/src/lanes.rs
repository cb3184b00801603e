//! What the models' own blocks share.

/// Takes a vector as rows of `keep.len()` lanes, and drops from each the lanes not marked.
pub(crate) fn retain<T>(rows: &mut Vec<T>, keep: &[bool]) {
    let mut marks = keep.iter().cycle();
    rows.retain(|_| marks.next() == Some(&true));
}
