//! How a checkerboard's sites are packed into words.

/// Where the sites of one colour lie: whole rows in each word, with `width` sites in a row.
#[derive(Clone, Debug)]
pub(super) struct Board {
    pub(super) sites: i32,
    /// How many words a colour has.
    pub(super) words: usize,
    pub(super) rows_per_word: u32,
    pub(super) width: u32,
    /// The bits that are sites.
    pub(super) all: u64,
    /// The first site of each row.
    firsts: u64,
    /// The sites of a word's first row, its third, and so on.
    even_rows: u64,
}

impl Board {
    pub(super) fn new(side: u32) -> Self {
        let width = side / 2;
        let fits = |rows: &u32| side.is_multiple_of(*rows) && rows * width <= 64;
        let rows_per_word = (1..=side).rfind(fits).unwrap_or(1);
        let every = |step, pattern: u64| {
            (0..rows_per_word).step_by(step).fold(0, |bits, row| bits | pattern << (row * width))
        };
        let row = u64::MAX >> (64 - width);
        Self {
            sites: (side * side) as i32,
            words: (side / rows_per_word) as usize,
            rows_per_word,
            width,
            all: every(1, row),
            firsts: every(1, 1),
            even_rows: every(2, row),
        }
    }

    /// The four neighbours of each site in one word of this colour.
    ///
    /// Site j of a row lies in column 2j or 2j + 1, by turns. Sideways it touches the other colour's site
    /// j, and then site j − 1 or j + 1.
    #[inline(always)]
    pub(super) fn neighbours(&self, words: &[u64], colour: usize, index: usize) -> [u64; 4] {
        let other = &words[(1 - colour) * self.words..][..self.words];
        let before = other[index.checked_sub(1).unwrap_or(self.words - 1)];
        let (here, after) = (other[index], *other.get(index + 1).unwrap_or(&other[0]));
        let last_row = (self.rows_per_word - 1) * self.width;
        let above = here.unbounded_shl(self.width) | before >> last_row;
        let below = here.unbounded_shr(self.width) | after << last_row;

        let lasts = self.firsts << (self.width - 1);
        let left = here << 1 & !self.firsts | here >> (self.width - 1) & self.firsts;
        let right = here >> 1 & !lasts | here << (self.width - 1) & lasts;
        let starts_left = (index * self.rows_per_word as usize + colour).is_multiple_of(2);
        let leftward = if starts_left { self.even_rows } else { !self.even_rows };
        [above & self.all, below & self.all, here, (left & leftward | right & !leftward) & self.all]
    }
}
