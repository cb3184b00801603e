//! Each experiment at a small size, through the program.

mod kahale;
mod multilevel;
mod support;
mod wang;
