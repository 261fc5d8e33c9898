//! Runs engine calls without the GIL, and lets Ctrl-C stop them.
//!
//! The call runs on a thread pool while the calling thread, without the GIL, waits for it and wakes
//! now and then to handle signals and report progress; only that thread can. A call has its pool to
//! itself, so calls from several Python threads neither wait for nor cancel one another. Idle pools
//! are reused, but not across a `fork`, which their threads do not survive.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use simcache::Control;

use crate::errors::{OrRaise, internal};

const POLL: Duration = Duration::from_millis(50);
const MAX_IDLE_POOLS: usize = 8;

type Call<'a> = Box<dyn FnOnce(&Control) -> simcache::Result<()> + Send + 'a>;

/// How a long call is run.
#[pyclass(frozen, module = "simcache._native")]
pub struct Work {
    /// Zero stands for one per core.
    threads: usize,
    progress: Option<Py<PyAny>>,
}

#[pymethods]
impl Work {
    #[new]
    fn new(threads: usize, progress: Option<Py<PyAny>>) -> Self {
        Self { threads, progress }
    }
}

impl Work {
    /// Runs `call` with the GIL released, until it ends or a signal handler raises.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(&Control) -> simcache::Result<T> + Send,
    ) -> PyResult<T> {
        let mut result = None;
        self.run_boxed(py, Box::new(|control| call(control).map(|value| result = Some(value))))?;
        Ok(result.expect("a call that succeeds has stored its result"))
    }

    /// This is not generic, because a copy of the channel and the scope for each caller would be
    /// most of this crate's code and of its build time.
    fn run_boxed(&self, py: Python<'_>, call: Call<'_>) -> PyResult<()> {
        let pool = Pool::take(py, self.threads)?;
        let control = &Control::default();
        let outcome = py.detach(|| {
            let (sender, receiver) = channel();
            pool.workers.in_place_scope(|scope| {
                scope.spawn(move |_| {
                    // The receiver outlives the scope, so the send cannot fail.
                    _ = sender.send(catch_unwind(AssertUnwindSafe(|| call(control))));
                });
                loop {
                    match receiver.recv_timeout(POLL) {
                        Ok(outcome) => break Ok(outcome),
                        Err(RecvTimeoutError::Disconnected) => {
                            unreachable!("the call always sends")
                        }
                        Err(RecvTimeoutError::Timeout) => {}
                    }
                    if let Err(raised) = Python::attach(|py| self.poll(py, control)) {
                        control.cancel();
                        break Err(raised);
                    }
                }
            })
        });
        pool.give_back(py);
        outcome?.map_err(|panic| internal(&*panic))?.or_raise()?;
        self.report(py, control)
    }

    fn poll(&self, py: Python<'_>, control: &Control) -> PyResult<()> {
        py.check_signals()?;
        self.report(py, control)
    }

    fn report(&self, py: Python<'_>, control: &Control) -> PyResult<()> {
        if let Some(progress) = &self.progress {
            progress.call1(py, control.progress())?;
        }
        Ok(())
    }
}

struct Pool {
    workers: ThreadPool,
    threads: usize,
    process: u32,
}

impl Pool {
    fn take(py: Python<'_>, threads: usize) -> PyResult<Self> {
        let (mut idle, process) = (Self::idle(py), std::process::id());
        // Dropping a parent's pool would signal threads that do not exist here.
        idle.extract_if(.., |pool| pool.process != process).for_each(std::mem::forget);
        if let Some(index) = idle.iter().rposition(|pool| pool.threads == threads) {
            return Ok(idle.remove(index));
        }
        let builder = ThreadPoolBuilder::new().num_threads(threads);
        match builder.thread_name(|index| format!("simcache-{index}")).build() {
            Ok(workers) => Ok(Self { workers, threads, process }),
            Err(cause) => Err(crate::errors::refusal(&format!("cannot start threads: {cause}"))),
        }
    }

    fn give_back(self, py: Python<'_>) {
        let mut idle = Self::idle(py);
        if idle.len() == MAX_IDLE_POOLS {
            idle.remove(0);
        }
        idle.push(self);
    }

    /// Locked only with the GIL, which `os.fork` also holds, so no child inherits it locked.
    fn idle(_: Python<'_>) -> MutexGuard<'static, Vec<Self>> {
        static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());
        IDLE.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
