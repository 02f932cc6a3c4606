//! Builds the plugin and wraps it as CLAP and VST3 bundles. `cargo xtask bundle` runs this, with
//! arguments for `cargo build`.

use anyhow::Result;
use cargo_metadata::MetadataCommand;

const PACKAGE: &str = "clickmend-plugin";

fn main() -> Result<()> {
    let build_args: Vec<String> = std::env::args().skip(1).collect();
    let workspace = MetadataCommand::new().no_deps().exec()?;
    nice_plug_xtask::build(&[PACKAGE.to_owned()], &build_args)?;

    // The name of the bundles comes from `bundler.toml` in the current folder.
    std::env::set_current_dir(workspace.workspace_root.join("xtask"))?;
    let target = workspace.target_directory.as_std_path();
    nice_plug_xtask::bundle(target, PACKAGE, &build_args, false)
}
