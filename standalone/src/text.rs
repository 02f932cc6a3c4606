//! Printing. A message is always one line, and a closed pipe does not stop the work.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};

/// Prints a line of results.
pub fn say(line: impl Display) {
    let _ = writeln!(stdout(), "{}", one_line(line));
}

/// Prints an error or a warning.
pub fn complain(line: impl Display) {
    let _ = writeln!(stderr(), "clickmend: {}", one_line(line));
}

/// "1 event", "2 events".
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Spells out the control characters that a file's or a device's name may hold.
fn one_line(text: impl Display) -> String {
    let mut line = String::new();
    for character in text.to_string().chars() {
        if character.is_control() {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}
