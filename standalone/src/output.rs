//! Outputs are written under a temporary name, beside their destination, and then renamed.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{ErrorKind, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Result, bail, ensure};
use tempfile::NamedTempFile;

use crate::text::About;

/// The temporary files of this process. Whoever makes or renames one holds the lock.
static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// Whether a name stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A file that has yet to get its name, or standard output. Dropping it deletes the file.
pub struct Output {
    destination: PathBuf,
    temporary: Option<NamedTempFile>,
    replace: bool,
}

impl Output {
    /// An existing file is refused unless `replace` is set.
    pub fn new(destination: &Path, replace: bool) -> Result<Self> {
        let staged = (!is_dash(destination)).then(|| stage(destination, replace));
        Ok(Self {
            destination: destination.into(),
            temporary: staged.transpose()?,
            replace,
        })
    }

    pub fn path(&self) -> &Path {
        &self.destination
    }

    pub fn file(&self) -> Result<File> {
        Ok(match &self.temporary {
            Some(temporary) => temporary.as_file().try_clone()?,
            None => same_file::Handle::stdout()?.as_file().try_clone()?,
        })
    }

    /// The file, for bytes that are not fit for a terminal.
    pub fn binary_file(&self) -> Result<File> {
        ensure!(
            self.temporary.is_some() || !std::io::stdout().is_terminal(),
            "it is a terminal: pipe it to a program, or name a file"
        );
        self.file()
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if let Some(temporary) = self.temporary.take() {
            let mut unfinished = unfinished();
            unfinished.remove(temporary.path());
            drop(temporary);
        }
    }
}

fn stage(destination: &Path, replace: bool) -> Result<NamedTempFile> {
    if let Ok(existing) = destination.symlink_metadata() {
        ensure!(
            existing.is_file() || existing.is_symlink(),
            "it exists and is not an ordinary file"
        );
        ensure!(replace, "the file exists: add --force to replace it");
    }
    let folder = destination.parent().unwrap_or(Path::new(""));
    // Opened here, since tempfile's own way makes the file private to its owner.
    let create = |path: &Path| File::create_new(path);
    let mut unfinished = unfinished();
    let temporary = tempfile::Builder::new()
        .prefix(".clickmend-")
        .suffix(".part")
        .make_in(folder, create);
    match temporary {
        Ok(temporary) => {
            unfinished.insert(temporary.path().into());
            Ok(temporary)
        }
        Err(error) if error.kind() == ErrorKind::NotFound => bail!("its folder does not exist"),
        Err(error) => bail!("cannot write in its folder: {error}"),
    }
}

/// Gives the files their names, once all of them are on the disk. Ctrl-C cannot come in between.
pub fn commit(mut outputs: Vec<Output>) -> Result<()> {
    for output in &outputs {
        // Otherwise a power cut could leave the new name on a file without its data.
        if let Some(temporary) = &output.temporary {
            temporary.as_file().sync_all().about(output.path())?;
        }
    }
    let mut unfinished = unfinished();
    for output in &mut outputs {
        let Some(temporary) = output.temporary.take() else {
            continue;
        };
        unfinished.remove(temporary.path());
        let renamed = if output.replace {
            temporary.persist(output.path())
        } else {
            temporary.persist_noclobber(output.path())
        };
        renamed
            .map_err(|failure| failure.error)
            .about(output.path())?;
    }
    Ok(())
}

/// Deletes every temporary file. None is made or renamed for as long as the result is held.
pub fn delete_unfinished() -> impl Sized {
    let unfinished = unfinished();
    for path in &*unfinished {
        let _ = std::fs::remove_file(path);
    }
    unfinished
}

fn unfinished() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}
