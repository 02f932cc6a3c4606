//! An output that is written under a temporary name, beside its destination, and then renamed.

use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use tempfile::NamedTempFile;

/// Dropping it deletes the temporary file.
pub struct Staged {
    temporary: NamedTempFile,
    destination: PathBuf,
    replace: bool,
}

impl Staged {
    pub fn new(destination: &Path, replace: bool) -> Result<Self> {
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
        let temporary = tempfile::Builder::new()
            .prefix(".clickmend-")
            .suffix(".part")
            .make_in(folder, create);
        match temporary {
            Ok(temporary) => Ok(Self {
                temporary,
                destination: destination.into(),
                replace,
            }),
            Err(error) if error.kind() == ErrorKind::NotFound => bail!("its folder does not exist"),
            Err(error) => bail!("cannot write in its folder: {error}"),
        }
    }

    pub fn file(&self) -> Result<File> {
        Ok(self.temporary.as_file().try_clone()?)
    }

    pub fn commit(self) -> Result<()> {
        // Otherwise a power cut could leave the new name on a file without its data.
        self.temporary.as_file().sync_all()?;
        let renamed = if self.replace {
            self.temporary.persist(&self.destination)
        } else {
            self.temporary.persist_noclobber(&self.destination)
        };
        renamed.map_err(|failure| failure.error)?;
        Ok(())
    }
}
