//! Standard output, standard error and the progress bar.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use ubta::data::wording::printable;
use ubta::{Error, Stage, Threads};

/// A run that ends sooner than this shows no bar.
const QUIET_START: Duration = Duration::from_millis(300);

/// Writes a result. A reader that has gone, as `head` does, is no failure.
pub fn print(text: &str) -> Result<(), Error> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            let message = format!("the result could not be written: {error}");
            Err(Error::unwritten(message))
        }
        _ => Ok(()),
    }
}

/// Writes to standard error, whose own failure there is nowhere to report.
pub fn tell(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// A progress bar on standard error, if that is a terminal. It is wiped when dropped.
pub struct Bar(Option<ProgressBar>);

impl Bar {
    pub fn new() -> Self {
        Self(io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::with_template(
                "{prefix:5} {bar:30} {percent:>3}%  {elapsed}  {wide_msg}",
            );
            let bar = ProgressBar::hidden().with_style(style.expect("the template is valid"));
            // A timer reveals it, since a pilot is one long block with nothing to report.
            let handle = bar.downgrade();
            std::thread::spawn(move || {
                std::thread::sleep(QUIET_START);
                if let Some(bar) = handle.upgrade().filter(|bar| !bar.is_finished()) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    bar.enable_steady_tick(Duration::from_millis(200));
                }
            });
            bar
        }))
    }

    /// What shows a search's best setting so far beside it.
    pub fn teller(&self) -> impl Fn(&str) + Send + 'static {
        let bar = self.0.clone();
        move |best| {
            bar.iter().for_each(|bar| bar.set_message(format!("best so far: {}", printable(best))))
        }
    }

    /// The same driver, reporting to this bar.
    pub fn watch(&self, threads: Threads) -> Threads {
        let Some(bar) = self.0.clone() else { return threads };
        threads.with_progress(move |progress| {
            // A resumed job starts with some blocks done.
            if progress.done == 0 || bar.length() != Some(progress.total) {
                let other = if bar.message().is_empty() { "pilot" } else { "trial" };
                bar.set_prefix(if progress.stage == Stage::Main { "run" } else { other });
                bar.set_length(progress.total);
            }
            bar.set_position(progress.done);
        })
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some(bar) = &self.0 {
            bar.finish_and_clear();
        }
    }
}
