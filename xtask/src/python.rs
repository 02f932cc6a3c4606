//! The Python environment of the host tests, kept in the target folder.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::run::run;
use crate::setup::{self, needs};
use crate::{folders, install};

pub struct Python(PathBuf);

impl Python {
    /// Makes the environment, unless it was made from the same requirements and still runs.
    pub fn ensure() -> Result<Self> {
        let venv = folders::target()?.join("venv");
        let python = Self(venv.join("bin/python"));
        let requirements = folders::xtask().join("hosts/requirements.txt");
        let (wanted, receipt) = (fs::read(&requirements)?, venv.join("requirements.txt"));
        if !python.0.exists() || fs::read(&receipt).ok().as_ref() != Some(&wanted) {
            setup::ensure(needs::PYTHON)?;
            install::remove(&venv)?;
            run(Command::new("python3").args(["-m", "venv"]).arg(&venv))?;
            let pip = "-m pip install --quiet --disable-pip-version-check --no-compile -r";
            run(python.command().args(pip.split(' ')).arg(&requirements))?;
            fs::write(receipt, wanted)?;
        }
        Ok(python)
    }

    pub fn command(&self) -> Command {
        Command::new(&self.0)
    }

    /// Lints the scripts of the host tests, and checks their format.
    pub fn lint(&self) -> Result<()> {
        for check in ["check --no-cache", "format --no-cache --check"] {
            let mut ruff = self.command();
            ruff.args(["-m", "ruff"]).args(check.split(' '));
            run(ruff.arg(folders::xtask().join("hosts")))?;
        }
        Ok(())
    }
}
