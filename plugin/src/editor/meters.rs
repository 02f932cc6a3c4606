//! Peak meters for each channel of the input and the output.

use egui::{Align2, Painter, Rect, Ui, pos2, remap_clamp, vec2};

use super::layout::{take_bottom, take_left, take_right};
use super::text::{dbfs, decibels, signed};
use super::theme::{self, ACCENT, GRID, MUTED, SIGNAL, TEXT, WELL};
use super::widgets::{describe, paint};
use crate::display::Level;

const FLOOR_DB: f32 = -60.0;
const TICKS_DB: [f32; 5] = [0.0, -12.0, -24.0, -36.0, -48.0];
const SCALE_WIDTH: f32 = 36.0;

pub fn show(ui: &Ui, rect: Rect, levels: &[Level]) {
    let painter = ui.painter();
    let (row, mut body) = paint::titled_card(painter, rect, "Levels");
    let at = row.right_center() - vec2(4.0, 0.0);
    paint::small_text(painter, at, Align2::RIGHT_CENTER, "dBFS");
    let width = (body.width() - SCALE_WIDTH) / 2.0;
    let (input, output) = (
        take_left(&mut body, width, 0.0),
        take_right(&mut body, width, 0.0),
    );

    let peaks = |side: fn(&Level) -> f32| levels.iter().map(side).collect::<Vec<_>>();
    meter(
        ui,
        input,
        ["In", "Input level"],
        &peaks(|level| level.input),
    );
    let bars = meter(
        ui,
        output,
        ["Out", "Output level"],
        &peaks(|level| level.output),
    );
    for tick in TICKS_DB {
        let at = pos2(body.center().x, y_of(bars, tick));
        let text = format!("{tick:.0}").replace('-', "−");
        painter.text(at, Align2::CENTER_CENTER, text, theme::regular(10.0), MUTED);
    }
}

/// Gives the rectangle of its bars.
fn meter(ui: &Ui, whole: Rect, [face, name]: [&str; 2], peaks: &[f32]) -> Rect {
    let (painter, mut rect) = (ui.painter(), whole);
    let peak = peaks.iter().copied().fold(0.0, f32::max);
    let at = take_bottom(&mut rect, 14.0, 2.0).center();
    paint::small_text(painter, at, Align2::CENTER_CENTER, face);
    let (text, colour) = match decibels(peak) {
        level if level > 0.0 => (signed(level), ACCENT),
        level if level > FLOOR_DB => (signed(level), TEXT),
        _ => ("–".to_owned(), MUTED),
    };
    let at = take_bottom(&mut rect, 14.0, 5.0).center();
    painter.text(at, Align2::CENTER_CENTER, text, theme::strong(11.5), colour);

    let bars = rect.shrink2(vec2(6.0, 0.0));
    painter.rect_filled(bars, 3.0, WELL);
    let inner = bars.shrink(2.0);
    paint_bars(painter, inner, peaks);
    describe(
        ui,
        whole,
        name,
        &dbfs(peak),
        "The sample peak of each channel, and the highest in figures.",
    );
    inner
}

fn paint_bars(painter: &Painter, rect: Rect, peaks: &[f32]) {
    for tick in &TICKS_DB[1..] {
        painter.hline(rect.x_range(), y_of(rect, *tick), (1.0, GRID));
    }
    let pitch = (rect.width() + 1.0) / peaks.len() as f32;
    let sounding = |&(_, &peak): &(usize, &f32)| decibels(peak) > FLOOR_DB;
    for (index, &peak) in peaks.iter().enumerate().filter(sounding) {
        let (left, top) = (
            rect.left() + index as f32 * pitch,
            y_of(rect, decibels(peak)),
        );
        let columns = left..=left + (pitch - 1.0).max(pitch / 2.0);
        let bar = Rect::from_x_y_ranges(columns, top..=rect.bottom());
        painter.rect_filled(bar, 0.0, SIGNAL);
        let cap = bar.with_max_y((top + 2.0).min(rect.bottom()));
        painter.rect_filled(cap, 0.0, if peak > 1.0 { ACCENT } else { TEXT });
    }
}

fn y_of(rect: Rect, level_db: f32) -> f32 {
    remap_clamp(level_db, FLOOR_DB..=0.0, rect.bottom()..=rect.top())
}
