//! Each experiment at a small size, through the program.

mod audit;
mod choices;
mod decisions;
mod kahale;
mod logs;
mod multilevel;
mod scaling;
mod support;
mod wang;
