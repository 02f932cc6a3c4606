//! The table of what a Linux system must provide. To add to it, write a [`Need`] and put it in the
//! lists of the tasks that use it.

/// How to tell whether something is installed.
#[derive(Clone, Copy, Debug)]
pub enum Probe {
    /// An executable on the `PATH`.
    Program(&'static str),
    /// A library with its headers, by its pkg-config name.
    Library(&'static str),
}

/// Something that a task needs, and its package under each package manager.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    pub name: &'static str,
    pub probe: Probe,
    pub apt: &'static str,
    pub dnf: &'static str,
    pub pacman: &'static str,
}

const LINKER: Need = Need {
    name: "a C linker",
    probe: Probe::Program("cc"),
    apt: "build-essential",
    dnf: "gcc",
    pacman: "gcc",
};

const PKG_CONFIG: Need = Need {
    name: "pkg-config",
    probe: Probe::Program("pkg-config"),
    apt: "pkg-config",
    dnf: "pkgconf-pkg-config",
    pacman: "pkgconf",
};

const ALSA: Need = Need {
    name: "the ALSA headers",
    probe: Probe::Library("alsa"),
    apt: "libasound2-dev",
    dnf: "alsa-lib-devel",
    pacman: "alsa-lib",
};

const fn program(name: &'static str, dnf: &'static str) -> Need {
    Need {
        name,
        probe: Probe::Program(name),
        apt: name,
        dnf,
        pacman: name,
    }
}

/// For making the music that the judge is fitted to.
pub const JUDGE: &[Need] = &[
    LINKER,
    program("ffmpeg", "ffmpeg-free"),
    program("fluidsynth", "fluidsynth"),
    program("espeak-ng", "espeak-ng"),
];

/// For the de-clicker that speed is measured against.
pub const SPEED: &[Need] = &[program("ffmpeg", "ffmpeg-free")];

/// For building the plugin alone.
pub const PLUGIN: &[Need] = &[LINKER];

/// For building and testing everything.
pub const WORKSPACE: &[Need] = &[LINKER, PKG_CONFIG, ALSA];
