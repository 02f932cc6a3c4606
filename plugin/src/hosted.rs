//! The editor inside a host: it shows the parameters, and reports each edit to the host.

use std::sync::Arc;

use egui::Id;
use egui::mutex::Mutex;
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::ResizeHint;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug_egui::baseview::HandlerError;
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditor, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, RepaintNotifier,
    create_egui_editor,
};

use crate::display::Feed;
use crate::editor::{self, Edit, LEAST_SIZE, SIZE, View};
use crate::params::Parameters;

pub type HostedEditor = EguiEditor<App>;

pub fn editor(params: Arc<Parameters>, feed: Arc<Feed>) -> Option<HostedEditor> {
    let least = LogicalSize::new(LEAST_SIZE.x, LEAST_SIZE.y);
    let settings = EguiNiceSettings::new()
        .with_tile("Clickmend")
        .with_resize_hint(ResizeHint::resizable().with_min_logical_size(least));
    let state = EguiEditorState::from_size(LogicalSize::new(SIZE.x, SIZE.y), 1.0);
    let app = App { params, feed };
    create_egui_editor(state, RepaintNotifier::new(), settings, app)
}

pub struct App {
    params: Arc<Parameters>,
    feed: Arc<Feed>,
}

/// What belongs to one opening of the window. nice-plug-egui does not say when a window closes, so
/// this is kept in the window's egui context, and is dropped with it.
#[derive(Clone)]
struct Opening {
    view: Arc<Mutex<View>>,
    host: GuiContext,
}

impl NiceEguiApp for App {
    fn build(
        &mut self,
        context: egui::Context,
        host: GuiContext,
        _frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        editor::install_theme(&context);
        let view = Arc::new(Mutex::new(View::new(Arc::clone(&self.feed))));
        context.data_mut(|data| data.insert_temp(Id::NULL, Opening { view, host }));
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, _frame: &mut Frame) {
        let Some(Opening { view, host }) = ui.data(|data| data.get_temp(Id::NULL)) else {
            return;
        };
        let mut controls = self.params.controls();
        let window = ResizableWindow::new("window").min_size(LEAST_SIZE);
        let edits = window.show(ui, |ui| view.lock().show(ui, &mut controls));
        for Edit { control, step } in edits.inner {
            self.params
                .edit(&host.param_setter(), control, step, &controls);
        }
    }
}
