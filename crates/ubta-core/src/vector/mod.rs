//! What code that works on whole blocks needs: run-time dispatch and aligned storage.

mod buffer;
mod isa;
mod pack;
mod product;

pub use buffer::Buffer;
pub use isa::Isa;
pub(crate) use isa::Kernel;
pub(crate) use pack::{Pack, VECTOR};
pub use product::Banded;
