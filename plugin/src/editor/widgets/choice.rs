//! A row of choices, of which the chosen one is raised, bold and underlined.

use egui::{Align2, Rect, Role, Sense, Ui, WidgetInfo, vec2};

use super::{focus_ring, id};
use crate::editor::layout::take_left;
use crate::editor::theme::{self, ACCENT, MUTED, RADIUS, RAISED, TEXT, WELL};

pub struct Choice<T> {
    pub value: T,
    pub name: String,
    pub tip: String,
}

impl<T> Choice<T> {
    pub fn new(value: T, name: impl Into<String>, tip: impl Into<String>) -> Self {
        Self {
            value,
            name: name.into(),
            tip: tip.into(),
        }
    }
}

/// Gives the value that was picked, if one was. A double click picks the first, which is the default.
pub fn segments<T: Copy + PartialEq>(
    ui: &Ui,
    rect: Rect,
    choices: &[Choice<T>],
    current: T,
    text_size: f32,
) -> Option<T> {
    let painter = ui.painter();
    painter.rect_filled(rect, RADIUS + 1.0, WELL);
    let mut rest = rect.shrink(2.0);
    // Longer names get a little more room, which matters in a crowded row.
    let weight = |choice: &Choice<T>| (choice.name.len().min(4) + 2) as f32;
    let unit = rest.width() / choices.iter().map(weight).sum::<f32>();
    let mut picked = None;
    for choice in choices {
        let cell = take_left(&mut rest, unit * weight(choice), 0.0);
        let (name, chosen) = (choice.name.as_str(), choice.value == current);
        let response = ui.interact(cell, id(("choice", name)), Sense::click());
        response.widget_info(|| WidgetInfo::selected(Role::RadioButton, true, chosen, name));
        if response.double_clicked() {
            picked = Some(choices[0].value);
        } else if response.clicked() {
            picked = Some(choice.value);
        }

        let mut font = theme::regular(text_size);
        if chosen {
            font = theme::strong(text_size);
            painter.rect_filled(cell, RADIUS - 1.0, RAISED);
            let centre = cell.center_bottom() - vec2(0.0, 1.0);
            let underline = Rect::from_center_size(centre, vec2(18.0, 2.0));
            painter.rect_filled(underline, 1.0, ACCENT);
        }
        let lit = chosen || response.hovered();
        let colour = if lit { TEXT } else { MUTED };
        painter.text(cell.center(), Align2::CENTER_CENTER, name, font, colour);
        focus_ring(ui, cell, &response);
        response.on_hover_text(&choice.tip);
    }
    picked
}
