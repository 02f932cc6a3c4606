//! A window for the editor, where there is no plugin host to give it one.

use egui::{Context, Ui, Vec2};
use nice_plug_egui::baseview::dpi::LogicalSize;
use nice_plug_egui::baseview::{self, HandlerError};
use nice_plug_egui::{App, EguiWindow, EguiWindowSettings, Frame};

use super::{LEAST_SIZE, SIZE, install_theme};

/// Why a window could not be opened or kept open: no display, say, or no OpenGL.
#[derive(Debug, thiserror::Error)]
#[error("the window failed: {0}")]
pub struct WindowError(String);

/// Opens a resizable window with the editor's theme, and returns when it is closed. Call it on the
/// main thread.
///
/// `contents` draws each frame, perhaps on another thread, and can close the window with
/// [`egui::ViewportCommand::Close`]. `size` is [`SIZE`] plus the room for what it adds to the view.
pub fn run_window(
    title: &str,
    size: Vec2,
    contents: impl FnMut(&mut Ui) + Send + 'static,
) -> Result<(), WindowError> {
    let logical = |size: Vec2| LogicalSize::new(size.x, size.y);
    let settings = EguiWindowSettings::new()
        .with_title(title)
        .with_size(logical(size))
        .with_min_size(Some(logical(size - (SIZE - LEAST_SIZE))));
    EguiWindow::create(settings, Contents(contents))
        .and_then(baseview::Window::run_until_closed)
        .map_err(|error| WindowError(error.to_string()))
}

struct Contents<F>(F);

impl<F: FnMut(&mut Ui) + Send + 'static> App for Contents<F> {
    fn build(&mut self, context: Context, _frame: &mut Frame) -> Result<(), HandlerError> {
        install_theme(&context);
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, _frame: &mut Frame) {
        self.0(ui);
    }
}
