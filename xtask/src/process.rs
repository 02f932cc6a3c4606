//! Programs that may hang, or that run until they are stopped.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

/// Far beyond what any check takes on a busy machine. It only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(15 * 60);

/// A running program, which is killed when this is dropped. Its errors are in view of the user.
pub struct Process {
    name: String,
    child: Child,
    lines: Receiver<String>,
    deadline: Instant,
}

impl Process {
    pub fn start(command: &mut Command) -> Result<Self> {
        let name = command.get_program().to_string_lossy().into_owned();
        let command = command.stdin(Stdio::null()).stdout(Stdio::piped());
        let mut child = command
            .spawn()
            .with_context(|| format!("cannot start `{name}`"))?;
        let output = BufReader::new(child.stdout.take().context("the pipe is missing")?);
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            let mut lines = output.split(b'\n').map_while(Result::ok);
            lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into_owned()))
        });
        Ok(Self {
            name,
            child,
            lines,
            deadline: Instant::now() + PATIENCE,
        })
    }

    /// Waits for a line of output. `None` is the end of it.
    pub fn next_line(&self) -> Result<Option<String>> {
        let left = self.deadline.saturating_duration_since(Instant::now());
        match self.lines.recv_timeout(left) {
            Err(RecvTimeoutError::Timeout) => bail!("`{}` hangs", self.name),
            line => Ok(line.ok()),
        }
    }

    /// Waits for the program to succeed. Its output is shown as it comes, and given as well.
    pub fn finish(mut self) -> Result<String> {
        let mut output = String::new();
        while let Some(line) = self.next_line()? {
            println!("{line}");
            output += &(line + "\n");
        }
        let status = self.child.wait()?;
        ensure!(status.success(), "`{}` failed ({status})", self.name);
        Ok(output)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if the program has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
