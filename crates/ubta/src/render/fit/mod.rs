//! A fit as a model file, as JSON, and for a queue as text and a page.

mod garch;
mod queue_json;
mod queue_model;
mod queue_page;
mod queue_warnings;
mod queue_words;
