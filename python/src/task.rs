//! A call on threads of its own, so that Python stays free to show its progress and to hear Ctrl-C.

use std::any::Any;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, Once, PoisonError};
use std::time::Duration;

use eigenloop::Error;
use eigenloop::calls::{Call, Monitor};
use eigenloop::formats::Document;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::values::{document, object};

/// That of a program's main thread, in bytes.
const STACK: usize = 8 << 20;

pyo3::import_exception!(eigenloop._errors, InputError);
pyo3::import_exception!(eigenloop._errors, NumericalError);

type Outcome = std::thread::Result<eigenloop::Result<Document>>;

#[pyclass(frozen, module = "eigenloop._core")]
pub struct Task {
    call: Call,
    monitor: Monitor,
    outcome: Arc<(Mutex<Option<Outcome>>, Condvar)>,
}

#[pymethods]
impl Task {
    /// Starts the call of this name.
    #[new]
    fn new(name: &str, keywords: &Bound<'_, PyAny>) -> PyResult<Self> {
        let call =
            Call::named(name).ok_or_else(|| PyValueError::new_err(format!("there is no call {name}")))?;
        let (keywords, task) =
            (document(keywords)?, Self { call, monitor: Monitor::default(), outcome: Arc::default() });
        // A panic is raised as an error, and so need not be printed. The hook is this module's alone.
        static QUIET: Once = Once::new();
        QUIET.call_once(|| std::panic::set_hook(Box::new(|_| {})));
        // Rayon's global pool would not survive a fork, as `multiprocessing` makes.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(call.has_own_threads().into())
            .stack_size(STACK)
            .build();
        let (monitor, shared) = (task.monitor.clone(), task.outcome.clone());
        pool.map_err(|error| PyOSError::new_err(error.to_string()))?.spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| call.run(keywords, &monitor)));
            *shared.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(outcome);
            shared.1.notify_all();
        });
        Ok(task)
    }

    /// Waits for at most so long, without the interpreter's lock, and says whether it has ended.
    fn wait(&self, py: Python<'_>, seconds: f64) -> bool {
        let (outcome, ended) = &*self.outcome;
        py.detach(|| {
            let guard = outcome.lock().unwrap_or_else(PoisonError::into_inner);
            let longest = Duration::try_from_secs_f64(seconds).unwrap_or_default();
            let waited = ended.wait_timeout_while(guard, longest, |outcome| outcome.is_none());
            waited.unwrap_or_else(PoisonError::into_inner).0.is_some()
        })
    }

    /// The iterations so far, and the best value.
    fn progress(&self) -> Option<(usize, f64)> {
        self.monitor.progress().map(|progress| (progress.iteration, progress.value))
    }

    fn interrupt(&self) {
        self.monitor.interrupt();
    }

    /// Takes the answer of a task that has ended, or raises its error.
    fn answer<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let outcome = self.outcome.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        match outcome.ok_or_else(|| PyRuntimeError::new_err("the task has no answer to take"))? {
            Ok(Ok(answer)) => object(py, answer),
            Ok(Err(error)) => Err(self.exception(&error)),
            Err(panic) => Err(NumericalError::new_err(format!(
                "eigenloop stopped on a fault of its own ({}); please report it, with the input",
                words(&*panic)
            ))),
        }
    }
}

impl Task {
    fn exception(&self, error: &Error) -> PyErr {
        let message = self.call.explain(error);
        match error {
            Error::Write { source, .. } => io::Error::new(source.kind(), message).into(),
            _ if error.is_bad_input() => InputError::new_err(message),
            _ => NumericalError::new_err(message),
        }
    }
}

fn words(panic: &(dyn Any + Send)) -> &str {
    panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("a panic")
}
