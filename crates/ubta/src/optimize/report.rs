//! A search's page, with the further runs that it needs.

use ubta_parallel::Threads;

use super::optimum::Optimum;
use crate::render::{Heading, decision_page};

impl Optimum {
    /// A self-contained web page that opens with the recommendation. It runs the settings beside the choice, on all cores,
    /// to plot them.
    pub fn to_html(&self, title: Option<&str>) -> String {
        self.page(Heading { title, command: "" }, Some(&Threads::all()))
    }

    /// The same. With no threads, or if they are cancelled, it has no settings beside the choice.
    #[doc(hidden)]
    pub fn page(&self, heading: Heading, threads: Option<&Threads>) -> String {
        let lines = threads.and_then(|own| self.nearby(own).ok());
        decision_page(self, lines.unwrap_or_default(), heading)
    }
}
