//! Other crates' parsers can panic on a damaged file. That is an error of one file, not a crash.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use anyhow::{Result, bail};

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `parse`. Whatever it borrows must not be used again after an error.
pub fn guarded<T>(what: &str, parse: impl FnOnce() -> Result<T>) -> Result<T> {
    static QUIETEN: Once = Once::new();
    QUIETEN.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                report(panic);
            }
        }));
    });
    let outer = GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(parse));
    GUARDED.set(outer);
    result.unwrap_or_else(|_| bail!("its {what} is damaged in a way that cannot be decoded"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error_that_names_the_part() {
        let result: Result<()> = guarded("ID3 tag", || panic!("out of bounds"));
        assert!(
            result
                .unwrap_err()
                .to_string()
                .contains("ID3 tag is damaged")
        );
    }
}
