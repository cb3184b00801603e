//! The program, run as a user would run it.

mod any_chain;
mod bad_input;
mod bias;
mod cluster;
mod controls;
mod data;
mod decisions;
mod draws;
mod examples;
mod fit;
mod functions;
mod honest_intervals;
mod known_answers;
mod laws;
mod logs;
mod methods;
mod networks;
mod optimize;
mod output;
mod price_files;
mod queues;
mod report;
mod schedules;
mod support;
mod sweeps;
