//! What every check starts from: debug builds of the command and the plugin, and a clean folder.

use std::fs::{self, File};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use anyhow::Result;

use crate::run::{cargo, run};
use crate::{folders, install};

pub struct Stage {
    pub folder: PathBuf,
    /// Stands in for the user's home folder, with the plugin installed in it.
    pub home: PathBuf,
    /// The `clickmend` program.
    pub command: PathBuf,
    /// The bundle. It aborts its host if the audio thread allocates.
    pub vst3: PathBuf,
}

impl Stage {
    pub fn build() -> Result<Self> {
        // With a test among the targets, cargo picks the features that `cargo xtask test` built.
        run(&mut cargo(
            "build --workspace --lib --bin clickmend --test plugin",
        ))?;
        let target = folders::target()?;
        let folder = target.join("hosts");
        install::remove(&folder)?;

        // On Linux a bundle is only this path, which spares building the bundler.
        let home = folder.join("home");
        let vst3 = home.join(".vst3/Clickmend.vst3");
        let contents = vst3.join(format!("Contents/{}-linux", std::env::consts::ARCH));
        fs::create_dir_all(&contents)?;
        let library = contents.join("Clickmend.so");
        fs::copy(target.join("debug/libclickmend_plugin.so"), &library)?;
        // Ardour distrusts a scan from the same second as the plugin's file.
        File::open(library)?.set_modified(SystemTime::now() - Duration::from_secs(60))?;
        Ok(Self {
            folder,
            home,
            command: target.join("debug/clickmend"),
            vst3,
        })
    }

    /// A folder for the files of one check.
    pub fn folder_for(&self, check: &str) -> Result<PathBuf> {
        let folder = self.folder.join(check);
        fs::create_dir_all(&folder)?;
        Ok(folder)
    }
}
