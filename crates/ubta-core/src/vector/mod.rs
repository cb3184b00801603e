//! What code that works on whole blocks needs: run-time dispatch and aligned storage.

mod buffer;
mod isa;

pub use buffer::Buffer;
pub use isa::Isa;
