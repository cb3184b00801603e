//! Each experiment at a small size, through the program.

mod kahale;
mod support;
mod wang;
