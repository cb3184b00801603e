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
mod marks;
mod meetings;
mod network;
mod optimum;
mod paths;
mod plot;
mod prose;
mod shares;
mod summary;
mod text;

pub use self::csv::{Record, headings, records};
pub use self::html::{Heading, page};
pub use self::json::shard;
pub(crate) use self::optimum::page as decision_page;
pub use self::optimum::{decision, decision_text};
pub use self::paths::file_name;
pub use self::text::{remarks, sentences, table, tables, warnings};
