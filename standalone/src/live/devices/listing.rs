//! `clickmend devices`.

use anyhow::Result;

use super::catalogue::{Catalogue, Entry, HostId, default_host, hosts};
use super::{Side, config, quietly};
use crate::text::say;

/// Prints the devices of one host, or of all. Only a host that was asked for has to work.
pub fn list(only: Option<HostId>) -> Result<()> {
    let _quiet = quietly();
    for (name, host) in hosts().filter(|&(_, host)| only.is_none_or(|only| only == host)) {
        let catalogue = match Catalogue::open(host) {
            Ok(catalogue) => catalogue,
            Err(error) if only.is_some() => return Err(error),
            Err(error) => {
                say(format_args!("--host {name}: {error:#}"));
                continue;
            }
        };
        say(format_args!(
            "--host {name}{}",
            mark(host == default_host())
        ));
        for side in [Side::Input, Side::Output] {
            say(format_args!("  --{side}"));
            for entry in catalogue.entries(side) {
                show(&entry, side);
            }
        }
    }
    Ok(())
}

fn show(entry: &Entry, side: Side) {
    let config = match config::usual(&entry.device, side) {
        Ok(config) => config::describe(&config),
        Err(error) => format!("cannot be opened: {error}"),
    };
    let (identity, mark) = (&entry.identity, mark(entry.is_default));
    say(format_args!("    {identity}{mark}: {config}"));
}

fn mark(is_default: bool) -> &'static str {
    if is_default { ", the default" } else { "" }
}
