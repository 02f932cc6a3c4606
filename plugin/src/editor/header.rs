//! The top bar: the name, the mode, the latency and Bypass.

use clickmend_codec::Mode;
use egui::{Align2, Painter, Pos2, Rect, Ui, vec2};

use super::edits::Edits;
use super::layout::{GAP, PADDING, take_left, take_right};
use super::theme::{self, ACCENT, CARD, LINE, MUTED, TEXT};
use super::widgets::{Choice, describe, latch, segments};
use crate::display::Stream;
use crate::{Control, Controls};

pub fn show(
    ui: &Ui,
    rect: Rect,
    stream: Option<Stream>,
    controls: &mut Controls,
    edits: &mut Edits,
) {
    let painter = ui.painter();
    painter.rect_filled(rect, 0.0, CARD);
    painter.hline(rect.x_range(), rect.bottom() - 0.5, (1.0, LINE));
    let mut row = rect.shrink2(vec2(GAP + 2.0, 11.0));

    let brand = take_left(&mut row, 288.0, GAP).left_center();
    logo(painter, brand + vec2(PADDING + 13.0, 0.0));
    let (at, font) = (brand + vec2(PADDING + 36.0, 0.0), theme::strong(18.0));
    painter.text(at, Align2::LEFT_CENTER, "Clickmend", font, TEXT);

    let modes = [
        (
            Mode::Repair,
            "Repair",
            "Removes clicks, crackle and dropouts from any audio.",
        ),
        (
            Mode::Protect,
            "Protect",
            "Adds parity above 18 kHz, at the sending end of a link that glitches.",
        ),
        (
            Mode::Restore,
            "Restore",
            "Recovers damaged samples from the parity, at the receiving end of the link.",
        ),
    ]
    .map(|(mode, name, tip)| Choice::new(mode, name, tip));
    let (place, mode) = (take_left(&mut row, 282.0, GAP), &mut controls.settings.mode);
    if let Some(picked) = segments(ui, place, &modes, *mode, 13.5) {
        edits.set(Control::Mode, mode, picked);
    }

    let place = take_right(&mut row, 92.0, PADDING).shrink2(vec2(0.0, 2.0));
    let tip = "Plays the input untouched, with the same delay, for comparison.";
    let names = [Control::Bypass.name(), "Bypassed"];
    let bypass = latch(ui, place, names, controls.bypass, tip);
    edits.set(Control::Bypass, &mut controls.bypass, bypass);

    if let Some(stream) = stream {
        latency(ui, row, stream);
    }
}

fn latency(ui: &Ui, row: Rect, stream: Stream) {
    let text = format!("{:.1} ms", stream.milliseconds(stream.latency_frames));
    let (painter, anchor) = (ui.painter(), Align2::RIGHT_CENTER);
    let value = painter.text(row.right_center(), anchor, &text, theme::strong(12.5), TEXT);
    let at = value.left_center() - vec2(7.0, 0.0);
    let name = painter.text(at, anchor, "Latency", theme::regular(12.5), MUTED);
    let tip = format!(
        "The output is {} samples late at {} Hz, bypassed or not.",
        stream.latency_frames, stream.sample_rate
    );
    describe(ui, name.union(value), "Latency", &text, &tip);
}

/// The bars of a waveform, with a click lifted off the middle one.
fn logo(painter: &Painter, centre: Pos2) {
    let square = Rect::from_center_size(centre, vec2(26.0, 26.0));
    painter.rect_filled(square, 7.0, ACCENT);
    for (x, height) in [
        (-8.0, 5.0),
        (-4.0, 11.0),
        (0.0, 8.0),
        (4.0, 11.0),
        (8.0, 5.0),
    ] {
        let bar = Rect::from_center_size(centre + vec2(x, 2.5), vec2(2.2, height));
        painter.rect_filled(bar, 1.0, CARD);
    }
    painter.circle_filled(centre - vec2(0.0, 6.5), 1.9, CARD);
}
