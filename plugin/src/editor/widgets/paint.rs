//! Shapes that several parts of the editor share.

use egui::{Align2, Color32, Painter, Pos2, Rect, Shape, Stroke, StrokeKind, vec2};

use crate::editor::layout::{PADDING, take_top};
use crate::editor::theme::{self, CARD, CARD_RADIUS, LINE, MUTED, TEXT};

pub fn card(painter: &Painter, rect: Rect) {
    let stroke = Stroke::new(1.0, LINE);
    painter.rect(rect, CARD_RADIUS, CARD, stroke, StrokeKind::Inside);
}

/// A card with a title. Gives what is left of the title's row, and the body.
pub fn titled_card(painter: &Painter, rect: Rect, title: &str) -> (Rect, Rect) {
    card(painter, rect);
    let mut body = rect.shrink2(vec2(PADDING - 4.0, 10.0));
    let row = take_top(&mut body, 26.0, 8.0);
    let at = row.left_center() + vec2(4.0, 0.0);
    let drawn = painter.text(at, Align2::LEFT_CENTER, title, theme::strong(13.0), TEXT);
    (row.with_min_x(drawn.right() + PADDING), body)
}

pub fn small_text(painter: &Painter, at: Pos2, anchor: Align2, text: &str) -> Rect {
    painter.text(at, anchor, text, theme::regular(11.0), MUTED)
}

/// One entry of a legend, at the left of `row`, which then begins after it.
pub fn legend(painter: &Painter, row: &mut Rect, text: &str, symbol: impl FnOnce(Pos2)) {
    symbol(row.left_center() + vec2(7.0, 0.0));
    let at = row.left_center() + vec2(19.0, 0.0);
    row.min.x = small_text(painter, at, Align2::LEFT_CENTER, text).right() + 12.0;
}

/// A triangle with an exclamation mark.
pub fn warning_sign(painter: &Painter, centre: Pos2, colour: Color32) {
    let corners = [vec2(0.0, -8.0), vec2(9.0, 7.0), vec2(-9.0, 7.0)].map(|to| centre + to);
    painter.add(Shape::convex_polygon(corners.into(), colour, Stroke::NONE));
    let stem = [centre + vec2(0.0, -2.5), centre + vec2(0.0, 2.5)];
    painter.line_segment(stem, Stroke::new(1.8, CARD));
    painter.circle_filled(centre + vec2(0.0, 4.7), 1.0, CARD);
}
