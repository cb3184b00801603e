//! Results as text. Nothing here simulates or does I/O.

mod bias;
mod cells;
mod csv;
mod day;
pub(crate) mod digits;
mod fit;
mod grid;
mod html;
mod json;
mod meetings;
mod network;
mod plot;
mod prose;
mod text;

pub use self::csv::{Record, headings, records};
pub use self::html::page;
pub use self::json::shard;
pub use self::text::{remarks, sentences, table, tables, warnings};
