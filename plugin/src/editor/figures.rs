//! The row of figures that sums up what the engine is doing, or warns of what is wrong.

use clickmend_codec::{LinkStatus, Mode};
use egui::{Align2, Rect, Ui, pos2, vec2};

use super::layout::{PADDING, take_left, take_right};
use super::text::{capitalised, count, decibels, signed};
use super::theme::{self, ACCENT, LINE, MUTED, TEXT};
use super::widgets::{button, describe, paint};
use crate::Controls;
use crate::display::Monitor;

/// Stands for a figure that has not been measured.
const UNKNOWN: &str = "–";

struct Figure {
    name: &'static str,
    value: Option<String>,
    unit: &'static str,
    tip: &'static str,
}

pub fn show(ui: &Ui, rect: Rect, monitor: &Monitor, controls: &Controls) {
    paint::card(ui.painter(), rect);
    if let Some(reason) = monitor.feed().stream().and_then(|stream| stream.refusal) {
        let reason = capitalised(&format!("{reason}."));
        return warning(ui, rect, "Passing audio through untouched", &reason);
    }
    match controls.settings.mode {
        Mode::Repair => row(ui, rect, &repair(monitor)),
        Mode::Protect => protect(ui, rect, monitor),
        Mode::Restore => match monitor.link().other_interleave {
            None => row(ui, rect, &restore(monitor)),
            Some(found) => {
                let found = found.map_or("Off".to_owned(), |span| span.frames().to_string());
                let advice =
                    format!("The stream has another interleave. Set Interleave to {found}.");
                warning(ui, rect, "Not locked", &advice);
            }
        },
    }
}

fn activity(monitor: &Monitor) -> [Figure; 2] {
    let activity = monitor.activity();
    [
        Figure {
            name: "Repairs",
            value: activity.map(|now| {
                let rate = now.repairs_per_second;
                format!("{rate:.*}", usize::from(rate < 99.95))
            }),
            unit: "/s",
            tip: "Repairs a second over the last 3 seconds. Each channel counts on its own.",
        },
        Figure {
            name: "Touched",
            value: activity.map(|now| format!("{:.2}", 100.0 * now.share_touched)),
            unit: "%",
            tip: "The share of samples that were replaced in the last 3 seconds.",
        },
    ]
}

fn total(name: &'static str, value: u64, tip: &'static str) -> Figure {
    Figure {
        name,
        value: Some(count(value)),
        unit: "",
        tip,
    }
}

fn repair(monitor: &Monitor) -> Vec<Figure> {
    let totals = monitor.totals();
    let counts = [
        total(
            "Repaired",
            totals.events_repaired,
            "Events repaired since playback began.",
        ),
        total(
            "Left alone",
            totals.events_not_repaired,
            "Events that were found, but for which no fill could be trusted.",
        ),
    ];
    activity(monitor).into_iter().chain(counts).collect()
}

fn restore(monitor: &Monitor) -> Vec<Figure> {
    let LinkStatus {
        locked,
        noise_floor_dbfs,
        ..
    } = monitor.link();
    let totals = monitor.totals();
    let link = [
        Figure {
            name: "Parity",
            value: Some(if locked { "Locked" } else { "Not locked" }.to_owned()),
            unit: "",
            tip: "Whether a protected stream has been found. Without one, Restore works as Repair does.",
        },
        Figure {
            name: "Noise floor",
            value: noise_floor_dbfs.map(|level| format!("{level:.0}").replace('-', "−")),
            unit: "dBFS",
            tip: "The link's own noise. Damage can be recovered down to about this level.",
        },
        total(
            "Verified",
            totals.blocks_verified,
            "Blocks whose damage was recovered, and confirmed by the spare checks.",
        ),
        total(
            "Concealed",
            totals.blocks_concealed,
            "Blocks that the parity could not settle, filled in from the music.",
        ),
        total(
            "Failed",
            totals.blocks_failed,
            "Blocks whose damage could not be located.",
        ),
    ];
    link.into_iter().chain(activity(monitor)).collect()
}

fn protect(ui: &Ui, mut rect: Rect, monitor: &Monitor) {
    let peak = monitor.feed().peak();
    let place = take_right(&mut rect, 64.0 + 2.0 * PADDING, 0.0);
    let place = Rect::from_center_size(place.center(), vec2(64.0, 26.0));
    if button(
        ui,
        place,
        ["Clear"; 2],
        peak > 0.0,
        "Forgets the peak so far.",
    ) {
        monitor.feed().clear_peak();
    }
    if peak > 1.0 {
        let over_db = (10.0 * decibels(peak)).ceil() / 10.0;
        let advice = format!("Clipping breaks the parity. Lower the input by {over_db:.1} dB.");
        return warning(ui, rect, "The output has passed full scale", &advice);
    }
    let peak_db = (peak > 0.0).then(|| decibels(peak));
    let figures = [
        Figure {
            name: "Output peak",
            value: peak_db.map(signed),
            unit: "dBFS",
            tip: "The highest sample since playback began. The parity raises peaks a little.",
        },
        Figure {
            name: "Headroom",
            value: peak_db.map(|level| format!("{:.1}", level.abs())),
            unit: "dB",
            tip: "How far the peak lies under full scale. A clipped block no longer meets its checks.",
        },
    ];
    row(ui, rect, &figures);
}

/// Each figure gets the width of its text, or of a few digits, and an equal share of what is left.
fn row(ui: &Ui, mut rect: Rect, figures: &[Figure]) {
    let painter = ui.painter();
    let crowded = rect.width() / (figures.len() as f32) < 120.0;
    let size = if crowded {
        (rect.width() / 38.0).floor().min(19.0)
    } else {
        24.0
    };
    let padding = if crowded { 0.7 * size } else { PADDING };
    let (value_font, small_font) = (theme::strong(size), theme::regular(11.5));
    let width_of = |text: &str, font: &egui::FontId| {
        let galley = painter.layout_no_wrap(text.to_owned(), font.clone(), TEXT);
        galley.size().x
    };
    let least = |figure: &Figure| {
        let value = width_of(figure.value.as_deref().unwrap_or(UNKNOWN), &value_font);
        let width = value.max(width_of("0.00", &value_font)) + width_of(figure.unit, &small_font);
        if crowded {
            width.max(width_of(figure.name, &small_font))
        } else {
            0.0
        }
    };
    let spare = (rect.width() - figures.iter().map(least).sum::<f32>()) / figures.len() as f32;

    for (index, figure) in figures.iter().enumerate() {
        let cell = take_left(&mut rect, (least(figure) + spare).round(), 0.0);
        if index > 0 {
            painter.vline(cell.left(), cell.y_range().shrink(PADDING), (1.0, LINE));
        }
        let at = cell.left_top() + vec2(padding, 14.0);
        painter.text(at, Align2::LEFT_TOP, figure.name, small_font.clone(), MUTED);
        let value = figure.value.as_deref().unwrap_or(UNKNOWN);
        let at = pos2(at.x, cell.top() + 48.0);
        let drawn = painter.text(at, Align2::LEFT_CENTER, value, value_font.clone(), TEXT);
        let at = drawn.right_center() + vec2(4.0, 0.36 * (size - 11.5));
        painter.text(
            at,
            Align2::LEFT_CENTER,
            figure.unit,
            small_font.clone(),
            MUTED,
        );
        let text = format!("{value} {}", figure.unit);
        describe(ui, cell, figure.name, text.trim_end(), figure.tip);
    }
}

fn warning(ui: &Ui, rect: Rect, title: &str, detail: &str) {
    let (painter, left) = (ui.painter(), rect.left_center());
    paint::warning_sign(painter, left + vec2(PADDING + 11.0, 0.0), ACCENT);
    let at = left + vec2(PADDING + 36.0, 0.0);
    painter.text(at, Align2::LEFT_BOTTOM, title, theme::strong(15.0), ACCENT);
    let below = at + vec2(0.0, 3.0);
    painter.text(below, Align2::LEFT_TOP, detail, theme::regular(12.5), TEXT);
    describe(ui, rect, title, detail, detail);
}
