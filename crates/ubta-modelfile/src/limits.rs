//! The sizes past which input is refused. All are far above real use, and a later version may
//! raise them.

/// Bytes in a model file.
pub const MODEL_FILE_BYTES: u64 = 16 << 20;
/// Bytes in a data file, and in a workbook once unpacked.
pub const DATA_FILE_BYTES: u64 = ubta_data::limits::DATA_FILE_BYTES;
/// Columns in a data file: as many as a spreadsheet has.
pub const DATA_COLUMNS: usize = ubta_data::limits::DATA_COLUMNS;
/// Rows that are searched for a data file's header, not counting empty ones.
pub const HEADER_ROWS: usize = ubta_data::limits::HEADER_ROWS;
/// Bytes in one formula, distribution or condition.
pub const FORMULA_BYTES: usize = 65_536;
/// Brackets, calls, signs and powers inside one another in a formula.
pub const FORMULA_NESTING: usize = 64;
/// Distinct operations in all the formulas of one table.
pub const FORMULA_OPERATIONS: usize = 50_000;
/// Entries in `[measure]`, and in each table of a `[chain]`, an `[sde]` or a `[posterior]`.
pub const TABLE_ENTRIES: usize = 1_000;
/// Entries of a vector that is a variable, noise, a `let` entry, a measure or a side of `@`. It is also the limit for
/// all of a chain's state, for all its noise, and for all the rows of `[measure]`.
pub const VECTOR_LENGTH: usize = 10_000;
/// Entries of a matrix that is a side of `@`, or its result.
pub const MATRIX_ENTRIES: usize = 1_000_000;
/// Steps to the horizon of a `[chain]` or a `[garch]`.
pub const HORIZON: u64 = 10_000_000;
/// Variables of a `[posterior]`, with each entry of a vector as one.
pub const POSTERIOR_VARIABLES: usize = 2_000;
/// Variables of an `[sde]`.
pub const SDE_VARIABLES: usize = 100;
/// Values that its measures read with `at`: one for each variable at each date.
pub const SDE_DATES: usize = 4_000;
/// Servers in a queue, or at a station.
pub const SERVERS: usize = ubta_models::Queue::MAX_SERVERS;
/// Places in a queue's waiting room.
pub const WAITING_ROOM: usize = ubta_models::Queue::MAX_WAITING_ROOM;
/// Intervals in a schedule: two weeks in steps of five minutes.
pub const INTERVALS: usize = ubta_models::Schedule::MAX_INTERVALS;

/// Arrivals that a cycle of a schedule expects.
pub const ARRIVALS_IN_A_CYCLE: usize = ubta_models::Schedule::MAX_ARRIVALS;

/// Stations in a network.
pub const STATIONS: usize = ubta_models::Network::MAX_STATIONS;
/// Classes in a network.
pub const CLASSES: usize = ubta_models::Network::MAX_CLASSES;
/// Visits that the customers of a class make on average.
pub const VISITS: usize = ubta_models::Network::MAX_VISITS;
/// Keys that `[optimize]` chooses.
pub const CHOSEN_KEYS: usize = 32;
/// Values of each of those.
pub const CHOSEN_VALUES: usize = 100_000;
/// Coordinates of a Gaussian chain.
pub const DIMENSION: usize = ubta_data::limits::DIMENSION;
