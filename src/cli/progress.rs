//! A search's progress on the terminal, and Ctrl-C.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::eigopt::{Observer, Progress};

/// A search that ends sooner than this shows nothing.
const PATIENCE: Duration = Duration::from_millis(200);
/// The shell's code for a program that Ctrl-C ended.
const KILLED: i32 = 130;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// Shows the best value so far, and stops the search at Ctrl-C. A second Ctrl-C ends the program at once.
pub struct Watcher {
    name: String,
    /// When to show the line; `None` if standard error is no terminal.
    due: Option<Instant>,
    line: Option<ProgressBar>,
}

impl Watcher {
    pub fn new(name: &str) -> Self {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| {
            // Without the handler, Ctrl-C just ends the program.
            let _ = ctrlc::set_handler(|| {
                if INTERRUPTED.swap(true, Ordering::Relaxed) {
                    std::process::exit(KILLED);
                }
            });
        });
        let due = std::io::stderr().is_terminal().then(|| Instant::now() + PATIENCE);
        Self { name: name.replace(char::is_control, " "), due, line: None }
    }

    fn show(&mut self, progress: &Progress) {
        let line = self.line.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
            let line = ProgressBar::new_spinner()
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
            line.enable_steady_tick(Duration::from_millis(120));
            line
        });
        let state = if progress.value.is_finite() {
            format!("best value {:.6e} (Ctrl-C keeps it)", progress.value)
        } else {
            "no feasible point yet".into()
        };
        line.set_message(format!("{}: iteration {}, {state}", self.name, progress.iteration));
        self.due = Some(Instant::now() + Duration::from_millis(50));
    }
}

impl Observer for Watcher {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        if self.due.is_some_and(|due| Instant::now() >= due) {
            self.show(progress);
        }
        if is_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.line.iter().for_each(ProgressBar::finish_and_clear);
    }
}
