//! The `clickmend` command: de-clicking for files and live audio.
//!
//! This library serves the executable and the project's benchmarks, and has no stable interface.
//! To de-click audio in a program of your own, use [`clickmend_codec`].

#![forbid(unsafe_code)]

mod audio;
mod cli;
mod demo;
mod file;
mod interrupt;
mod live;
mod summary;
mod text;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

#[doc(hidden)]
pub use audio::{read_clip, write_clip};
use cli::Command;
use file::Job;

/// Runs the command that the process was given.
#[doc(hidden)]
pub fn run() -> ExitCode {
    let Err(error) = execute(Command::parse()) else {
        return ExitCode::SUCCESS;
    };
    text::complain(format_args!("{error:#}"));
    if interrupt::requested() {
        ExitCode::from(interrupt::EXIT_STATUS)
    } else {
        ExitCode::FAILURE
    }
}

fn execute(command: Command) -> Result<()> {
    interrupt::listen()?;
    match command {
        Command::Repair(repair) => process(&repair.job()),
        Command::Protect(protect) => process(&protect.job()),
        Command::Restore(restore) => process(&restore.job()),
        Command::Live(live) => live::run(&live.settings()?, live.duration),
        Command::Demo(demo) => demo::run(&demo.output),
    }
}

fn process(job: &Job) -> Result<()> {
    summary::print(job, &job.run()?);
    Ok(())
}
