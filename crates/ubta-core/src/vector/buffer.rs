//! Storage that starts on a cache line.

use std::ops::{Deref, DerefMut};

const LINE: usize = 64;

/// A slice that starts on a cache line where its element type allows, so that no vector load
/// straddles two.
#[derive(Debug)]
pub struct Buffer<T = f64> {
    storage: Vec<T>,
    start: usize,
    len: usize,
}

impl<T: Clone> Buffer<T> {
    /// `len` copies of `value`.
    pub fn filled(len: usize, value: T) -> Self {
        let slack = match size_of::<T>() {
            size @ (1 | 2 | 4 | 8 | 16) => LINE / size - 1,
            _ => 0,
        };
        let storage = vec![value; len + slack];
        let start = Some(storage.as_ptr().align_offset(LINE)).filter(|&start| start <= slack);
        Self { storage, start: start.unwrap_or(0), len }
    }

    /// Sets the length, for use as scratch space: the contents are then arbitrary.
    #[inline]
    pub fn set_len(&mut self, len: usize) -> &mut [T]
    where
        T: Default,
    {
        if self.start + len > self.storage.len() {
            *self = Self::filled(len, T::default());
        }
        self.len = len;
        self
    }

    /// Takes the slice as rows of `keep.len()` lanes, and drops from each the lanes not marked.
    pub fn retain_lanes(&mut self, keep: &[bool]) {
        let mut kept = 0;
        for (index, &keep) in (0..self.len).zip(keep.iter().cycle()) {
            self.swap(kept, index);
            kept += usize::from(keep);
        }
        self.len = kept;
    }
}

// A derived copy would keep the offset, which suits only the first allocation.
impl<T: Clone> Clone for Buffer<T> {
    fn clone(&self) -> Self {
        let Some(first) = self.first() else { return Self::default() };
        let mut copy = Self::filled(self.len, first.clone());
        copy.clone_from_slice(self);
        copy
    }
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self { storage: Vec::new(), start: 0, len: 0 }
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.storage[self.start..self.start + self.len]
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..self.start + self.len]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clone_has_the_same_values_and_is_aligned() {
        let mut buffer = Buffer::filled(3, 0.0);
        buffer.copy_from_slice(&[1.0, 2.0, 3.0]);
        for copy in vec![buffer; 8] {
            assert_eq!(*copy, [1.0, 2.0, 3.0]);
            assert!(copy.as_ptr().addr().is_multiple_of(LINE));
        }
    }
}
