//! How quantities and names are written.

pub fn decibels(magnitude: f32) -> f32 {
    20.0 * magnitude.log10()
}

/// With one decimal and a true minus sign.
pub fn signed(value: f32) -> String {
    format!("{value:+.1}").replace('-', "−")
}

pub fn dbfs(magnitude: f32) -> String {
    if magnitude > 0.0 {
        format!("{} dBFS", signed(decibels(magnitude)))
    } else {
        "Silent".to_owned()
    }
}

/// With its thousands set apart.
pub fn count(value: u64) -> String {
    match value / 1000 {
        0 => value.to_string(),
        thousands => format!("{},{:03}", count(thousands), value % 1000),
    }
}

pub fn capitalised(name: &str) -> String {
    let mut letters = name.chars();
    let initial = letters.next().into_iter().flat_map(char::to_uppercase);
    initial.chain(letters).collect()
}

pub fn channel(index: usize, channels: usize) -> String {
    match (channels, index) {
        (1, _) => "mono".to_owned(),
        (2, 0) => "left".to_owned(),
        (2, _) => "right".to_owned(),
        _ => format!("channel {}", index + 1),
    }
}
