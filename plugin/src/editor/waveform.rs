//! The scrolling waveform, with a mark over each event and a lane for what was removed.

use std::sync::Arc;

use clickmend_codec::{Event, EventKind, Mode};
use egui::emath::GuiRounding;
use egui::{
    Align2, Color32, CursorIcon, Mesh, Painter, Pos2, Rect, Role, Sense, Shape, Stroke, Ui,
    WidgetInfo, pos2, vec2,
};

use super::layout::{take_bottom, take_right, take_top};
use super::selection::Selection;
use super::text::decibels;
use super::theme::{ACCENT, GRID, LINE, RADIUS, SIGNAL, TEXT, WELL};
use super::widgets::{id, latch, paint, placeholder};
use crate::Controls;
use crate::controls::lines_up;
use crate::display::Mark;
use crate::display::history::{Extent, History, SECONDS};

/// The lane of what was removed reaches down to this level.
const FLOOR_DB: f32 = -72.0;
/// A click this many points from a mark chooses it.
const REACH: f32 = 12.0;
/// Quiet audio is magnified to fill the plot, in steps so that the scale seldom moves.
const ZOOM_STEP_DB: f32 = 3.0;
const MOST_ZOOM_DB: f32 = 30.0;

/// Maps time to bars, each about a point wide and a whole number of pixels. A bar keeps its
/// stretch of audio as it scrolls, so that the outline does not shimmer.
struct Timeline {
    right: f32,
    bar_width: f32,
    frames_per_bar: f64,
    /// Bars since the history began.
    newest: f64,
}

impl Timeline {
    fn new(history: &History, plot: Rect, pixels_per_point: f32) -> Self {
        let bar_width = pixels_per_point.round().max(1.0) / pixels_per_point;
        let frames_per_bar = history.span_frames() as f64 * f64::from(bar_width / plot.width());
        Self {
            right: plot.right(),
            bar_width,
            frames_per_bar,
            newest: (history.now() as f64 / frames_per_bar).floor(),
        }
    }

    fn x_of(&self, time: u64) -> f32 {
        let age = self.newest - (time as f64 / self.frames_per_bar).floor();
        self.right - (age as f32 - 0.5) * self.bar_width
    }
}

pub fn show(ui: &Ui, rect: Rect, live: &History, selection: &mut Selection, controls: &Controls) {
    let (mut row, mut body) = paint::titled_card(ui.painter(), rect, "Waveform");
    let place = take_right(&mut row, 72.0, 0.0);
    let tip = "Stops the display, so that you can step through its events. The audio plays on.";
    let frozen = latch(
        ui,
        place,
        ["Freeze", "Frozen"],
        selection.frozen().is_some(),
        tip,
    );
    selection.set_frozen(frozen, live);
    let frozen = selection.frozen();
    let history = frozen.as_deref().unwrap_or(live);

    let mode = controls.settings.mode;
    legend(ui.painter(), row, mode);
    let axis = take_bottom(&mut body, 13.0, 4.0);
    ui.painter().rect_filled(body, RADIUS, WELL);
    let plot = body.shrink(2.0).round_to_pixels(ui.pixels_per_point());
    time_axis(ui.painter(), plot, axis);
    if history.is_empty() {
        return placeholder(ui, plot.center(), "Waiting for audio");
    }

    let painter = ui.painter().with_clip_rect(plot);
    let timeline = Timeline::new(history, plot, ui.pixels_per_point());
    let mut wave = plot;
    let marks_height = if mode == Mode::Protect { 0.0 } else { 18.0 };
    let marks_y = take_top(&mut wave, marks_height, 0.0).center().y;
    let lane_height = (0.24 * plot.height()).round();
    let lane = lines_up(&controls.settings).then(|| take_bottom(&mut wave, lane_height, 4.0));
    let hovered = pick(ui, plot, history, &timeline, |mark| {
        selection.choose(mark, live)
    });
    for (mark, colour) in [(hovered.as_ref(), SIGNAL), (selection.chosen(), TEXT)] {
        if let Some(x) = mark.map(|mark| timeline.x_of(mark.time)) {
            let band = Rect::from_x_y_ranges(x - 6.0..=x + 6.0, plot.y_range());
            painter.rect_filled(band, 3.0, colour.gamma_multiply(0.14));
            painter.circle_stroke(pos2(x, marks_y), 6.5, (1.0, colour));
        }
    }
    // Protect changes every block a little, which is no damage to point out.
    let (excess, name) = match mode {
        Mode::Protect => (SIGNAL, "Parity"),
        _ => (ACCENT, "Removed"),
    };
    outline(ui, &painter, history, &timeline, (wave, lane), excess);
    if let Some(lane) = lane {
        painter.hline(lane.x_range(), lane.top(), (1.0, LINE));
        tag(&painter, lane.left_top(), name);
    }
    marks(&painter, history, &timeline, marks_y);
}

/// Gives the mark under the pointer, and hands over one that is clicked.
fn pick(
    ui: &Ui,
    plot: Rect,
    history: &History,
    timeline: &Timeline,
    choose: impl FnOnce(Arc<Mark>),
) -> Option<Arc<Mark>> {
    let response = ui.interact(plot, id("waveform"), Sense::CLICK);
    let label = format!("Waveform with {} events", history.marks().len());
    response.widget_info(|| WidgetInfo::labeled(Role::Image, true, &label));
    if history.marks().is_empty() {
        return None;
    }
    let response = response.on_hover_text("Click an event to see it close up.");
    let x = response.hover_pos().or(response.interact_pointer_pos())?.x;
    let distance = |mark: &Mark| (timeline.x_of(mark.time) - x).abs();
    let near = history
        .marks()
        .iter()
        .filter(|mark| distance(mark) <= REACH);
    let nearest = near.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    if response.on_hover_cursor(CursorIcon::PointingHand).clicked() {
        choose(Arc::clone(nearest));
    }
    Some(Arc::clone(nearest))
}

/// The output, what the input had beyond it, and in the lane the size of the difference.
fn outline(
    ui: &Ui,
    painter: &Painter,
    history: &History,
    timeline: &Timeline,
    (wave, lane): (Rect, Option<Rect>),
    excess: Color32,
) {
    let room_db = (-decibels(history.peak()) - 0.5).clamp(0.0, MOST_ZOOM_DB);
    let zoom_db = ZOOM_STEP_DB * (room_db / ZOOM_STEP_DB).floor();
    let eased_db = ui.ctx().animate_value_with_time(id("zoom"), zoom_db, 0.3);
    let zoom = 10.0_f32.powf(eased_db / 20.0);
    let y_of = |x: f32| wave.center().y - (x * zoom).clamp(-1.0, 1.0) * wave.height() / 2.0;
    let width = timeline.bar_width;
    let rows = |extent: Extent| y_of(extent.high) - width / 2.0..=y_of(extent.low) + width / 2.0;

    let mut mesh = Mesh::default();
    for age in 0..(wave.width() / width) as u32 {
        let end = (timeline.newest - f64::from(age)) * timeline.frames_per_bar;
        let column = history.between(end - timeline.frames_per_bar, end);
        let Some(column) = column.filter(|_| end > 0.0) else {
            break;
        };
        let right = wave.right() - age as f32 * width;
        let mut bar = |rows, colour| {
            mesh.add_colored_rect(Rect::from_x_y_ranges(right - width..=right, rows), colour);
        };
        if column.before != column.after {
            bar(rows(column.before), excess);
        }
        bar(rows(column.after), SIGNAL);
        let share = (1.0 - decibels(column.change) / FLOOR_DB).min(1.0);
        if let Some(lane) = lane.filter(|_| share > 0.0) {
            bar(
                lane.bottom() - share * lane.height()..=lane.bottom(),
                excess,
            );
        }
    }
    painter.hline(wave.x_range(), wave.center().y, (1.0, LINE));
    painter.add(mesh);
    let top = format!("{:.0} dBFS", 0.0 - zoom_db).replace('-', "−");
    tag(painter, wave.left_top(), &top);
}

/// Small text that stays readable over the plot.
fn tag(painter: &Painter, corner: Pos2, text: &str) {
    let behind = painter.add(Shape::Noop);
    let drawn = paint::small_text(painter, corner + vec2(7.0, 4.0), Align2::LEFT_TOP, text);
    painter.set(
        behind,
        Shape::rect_filled(drawn.expand2(vec2(4.0, 1.0)), 3.0, WELL),
    );
}

/// What became of an event. Each has its own shape.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Repaired,
    Concealed,
    Left,
}

impl Outcome {
    fn of(event: &Event) -> Self {
        match event.kind {
            _ if !event.repaired => Self::Left,
            EventKind::Concealed => Self::Concealed,
            _ => Self::Repaired,
        }
    }

    fn paint(self, painter: &Painter, at: Pos2) {
        let corners = |offsets: &[(f32, f32)]| offsets.iter().map(|&to| at + to.into()).collect();
        let stroke = Stroke::new(1.3, TEXT);
        match self {
            Self::Repaired => {
                let triangle = corners(&[(-3.2, -2.4), (3.2, -2.4), (0.0, 3.4)]);
                painter.add(Shape::convex_polygon(triangle, ACCENT, Stroke::NONE));
            }
            Self::Concealed => drop(painter.circle(at, 2.8, WELL, stroke)),
            Self::Left => {
                painter.line(corners(&[(-3.0, -3.0), (3.0, 3.0)]), stroke);
                painter.line(corners(&[(-3.0, 3.0), (3.0, -3.0)]), stroke);
            }
        }
    }
}

/// Marks that would cover each other are drawn once, and the worse outcomes on top.
fn marks(painter: &Painter, history: &History, timeline: &Timeline, y: f32) {
    let place = |mark: &Arc<Mark>| (Outcome::of(&mark.event), timeline.x_of(mark.time));
    let mut places: Vec<_> = history.marks().iter().map(place).collect();
    places.sort_by_key(|&(outcome, _)| outcome);
    places.dedup();
    for (outcome, x) in places {
        outcome.paint(painter, pos2(x, y));
    }
}

fn legend(painter: &Painter, mut row: Rect, mode: Mode) {
    let entries: &[_] = match mode {
        Mode::Repair => &[
            (Outcome::Repaired, "Repaired"),
            (Outcome::Left, "Left alone"),
        ],
        Mode::Protect => &[],
        Mode::Restore => &[
            (Outcome::Repaired, "Repaired"),
            (Outcome::Concealed, "Concealed"),
            (Outcome::Left, "Failed"),
        ],
    };
    for (outcome, name) in entries {
        paint::legend(painter, &mut row, name, |at| outcome.paint(painter, at));
    }
}

fn time_axis(painter: &Painter, plot: Rect, axis: Rect) {
    for age in 0..=SECONDS {
        let x = plot.right() - plot.width() * age as f32 / SECONDS as f32;
        let (text, anchor) = match age {
            0 => ("0 s".to_owned(), Align2::RIGHT_TOP),
            SECONDS => (format!("−{age}"), Align2::LEFT_TOP),
            _ => {
                painter.vline(x, plot.y_range(), (1.0, GRID));
                (format!("−{age}"), Align2::CENTER_TOP)
            }
        };
        paint::small_text(painter, pos2(x, axis.top()), anchor, &text);
    }
}
