//! What checkpoints, shards and saved plans have in common.

mod disk;
mod envelope;
mod journal;
mod plan;
mod run;

pub(crate) use disk::Target;
pub use disk::write_whole;
pub(crate) use envelope::{Kind, VERSION, digest, read, seal};
pub use journal::SavedPlan;
pub(crate) use journal::{Cursor, Entry, Journal};
pub use plan::{check_plan_path, load_plan, save_plan};
pub use run::Run;
