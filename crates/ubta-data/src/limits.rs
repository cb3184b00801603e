//! The sizes past which a file is refused. All are far above real use, and a later version may raise them.

/// Bytes in a data file, and in a workbook or gzip file once unpacked.
pub const DATA_FILE_BYTES: u64 = 512 << 20;
/// Columns in a data file: as many as a spreadsheet has.
pub const DATA_COLUMNS: usize = 16_384;
/// Rows that are searched for a data file's header, not counting empty ones.
pub const HEADER_ROWS: usize = 100;
/// Rows or columns of a matrix.
pub const DIMENSION: usize = 4_000;
