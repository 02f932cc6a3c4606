//! Colours and type. There is one accent, and it always comes with a shape or a word.

use std::sync::Arc;

use egui::{
    Color32, Context, CornerRadius, FontData, FontDefinitions, FontFamily, FontId, Margin, Stroke,
    TextStyle, Theme, vec2,
};

pub const BACKGROUND: Color32 = Color32::from_rgb(0x0f, 0x11, 0x15);
pub const CARD: Color32 = Color32::from_rgb(0x18, 0x1b, 0x21);
/// Behind plots and inside tracks.
pub const WELL: Color32 = Color32::from_rgb(0x0c, 0x0e, 0x12);
pub const LINE: Color32 = Color32::from_rgb(0x26, 0x2b, 0x34);
pub const GRID: Color32 = Color32::from_rgb(0x1a, 0x1e, 0x25);
pub const RAISED: Color32 = Color32::from_rgb(0x32, 0x39, 0x45);
pub const SIGNAL: Color32 = Color32::from_rgb(0x6c, 0x7a, 0x8f);
pub const MUTED: Color32 = Color32::from_rgb(0x93, 0x9d, 0xad);
pub const TEXT: Color32 = Color32::from_rgb(0xe9, 0xec, 0xf1);
pub const ACCENT: Color32 = Color32::from_rgb(0xff, 0xb2, 0x47);

pub const CARD_RADIUS: f32 = 8.0;
pub const RADIUS: f32 = 5.0;

const STRONG: &str = "strong";

pub fn regular(size: f32) -> FontId {
    FontId::proportional(size)
}

pub fn strong(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name(STRONG.into()))
}

/// Gives a context the editor's fonts and colours, which egui's own widgets then share. Call it
/// before the frame in which a view is first shown.
pub fn install_theme(context: &Context) {
    context.set_fonts(fonts());
    context.set_theme(Theme::Dark);
    // Zooming by keyboard would take the host's shortcuts.
    context.options_mut(|options| options.zoom_with_keyboard = false);
    context.all_styles_mut(|style| {
        for text_style in [TextStyle::Body, TextStyle::Button] {
            style.text_styles.insert(text_style, regular(13.0));
        }
        style.interaction.selectable_labels = false;
        style.spacing.tooltip_width = 300.0;
        style.spacing.menu_margin = Margin::same(9);
        style.spacing.button_padding = vec2(10.0, 5.0);

        let visuals = &mut style.visuals;
        (visuals.panel_fill, visuals.window_fill) = (CARD, LINE);
        visuals.window_stroke = Stroke::new(1.0, RAISED);
        visuals.extreme_bg_color = WELL;
        visuals.warn_fg_color = ACCENT;
        visuals.selection.bg_fill = ACCENT.gamma_multiply(0.3);
        visuals.selection.stroke = Stroke::new(1.0, TEXT);
        visuals.text_cursor.stroke = Stroke::new(1.5, ACCENT);
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.bg_stroke.color = LINE;
        for (widget, fill) in [
            (&mut widgets.noninteractive, CARD),
            (&mut widgets.inactive, LINE),
            (&mut widgets.hovered, RAISED),
            (&mut widgets.active, RAISED),
            (&mut widgets.open, RAISED),
        ] {
            (widget.bg_fill, widget.weak_bg_fill) = (fill, fill);
            widget.fg_stroke.color = TEXT;
            widget.corner_radius = CornerRadius::from(RADIUS);
        }
    });
}

/// Inter, with egui's fonts behind it for the letters that it lacks.
fn fonts() -> FontDefinitions {
    let mut fonts = FontDefinitions::default();
    let fallbacks = fonts.families[&FontFamily::Proportional].clone();
    let regular: &[u8] = include_bytes!("../../fonts/Inter-Regular.otf");
    let semibold: &[u8] = include_bytes!("../../fonts/Inter-SemiBold.otf");
    for (name, family, bytes) in [
        ("Inter", FontFamily::Proportional, regular),
        ("Inter SemiBold", FontFamily::Name(STRONG.into()), semibold),
    ] {
        let data = Arc::new(FontData::from_static(bytes));
        fonts.font_data.insert(name.to_owned(), data);
        let names = std::iter::once(name.to_owned()).chain(fallbacks.clone());
        fonts.families.insert(family, names.collect());
    }
    fonts
}
