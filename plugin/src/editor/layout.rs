//! Where each part of the editor lies. A larger window gives its extra room to the plots.

use clickmend_codec::Mode;
use egui::Rect;

use super::LEAST_SIZE;

pub const GAP: f32 = 10.0;
pub const PADDING: f32 = 16.0;

pub struct Layout {
    pub header: Rect,
    pub sidebar: Rect,
    pub figures: Rect,
    pub waveform: Rect,
    /// Protect has no events to show.
    pub close_up: Option<Rect>,
    pub meters: Rect,
}

impl Layout {
    /// A window that is forced too small cuts the editor off, and does not crush it.
    pub fn of(whole: Rect, mode: Mode) -> Self {
        let mut rest = Rect::from_min_size(whole.min, whole.size().max(LEAST_SIZE));
        let header = take_top(&mut rest, 56.0, 0.0);
        rest = rest.shrink(GAP + 2.0);
        let sidebar = take_left(&mut rest, 288.0, GAP);
        let figures = take_top(&mut rest, 76.0, GAP);
        let upper = (mode != Mode::Protect).then(|| {
            let height = (0.56 * rest.height()).round();
            take_top(&mut rest, height, GAP)
        });
        let meters = take_right(&mut rest, 152.0, GAP);
        Self {
            header,
            sidebar,
            figures,
            waveform: upper.unwrap_or(rest),
            close_up: upper.map(|_| rest),
            meters,
        }
    }
}

/// Cuts a strip and a gap off a rectangle, and gives the strip.
pub fn take_top(rest: &mut Rect, height: f32, gap: f32) -> Rect {
    let strip = rest.with_max_y(rest.top() + height);
    rest.min.y += height + gap;
    strip
}

pub fn take_bottom(rest: &mut Rect, height: f32, gap: f32) -> Rect {
    let strip = rest.with_min_y(rest.bottom() - height);
    rest.max.y -= height + gap;
    strip
}

pub fn take_left(rest: &mut Rect, width: f32, gap: f32) -> Rect {
    let strip = rest.with_max_x(rest.left() + width);
    rest.min.x += width + gap;
    strip
}

pub fn take_right(rest: &mut Rect, width: f32, gap: f32) -> Rect {
    let strip = rest.with_min_x(rest.right() - width);
    rest.max.x -= width + gap;
    strip
}
