//! The bar under the editor: the choice of devices, the delay, and any warning.

use std::sync::mpsc::{Receiver, channel};

use clickmend_plugin::editor::egui::{Align, ComboBox, Frame, Label, Layout, Margin, RichText, Ui};

use crate::live::devices::{HostId, Identity, Side, Wanted, Wish, default_host, hosts, identities};
use crate::live::status::Status;
use crate::text::one_line;

pub const HEIGHT: f32 = 70.0;
const DEVICE_WIDTH: f32 = 236.0;
const SMALL_WIDTH: f32 = 84.0;
const PERIODS: [u32; 6] = [64, 128, 256, 512, 1024, 2048];

pub fn frame(ui: &Ui) -> Frame {
    let frame = Frame::new().fill(ui.visuals().panel_fill);
    frame.inner_margin(Margin::symmetric(16, 10))
}

#[derive(Default)]
pub struct Bar {
    /// What the open menu offers. It is asked for afresh each time, as devices come and go.
    choices: Option<Vec<Identity>>,
    search: Option<Receiver<Vec<Identity>>>,
}

impl Bar {
    /// Gives a new wish if the user has made one.
    pub fn show(&mut self, ui: &mut Ui, wish: &Wish, status: &Status) -> Option<Wish> {
        let mut chosen = wish.clone();
        ui.spacing_mut().interact_size.y = 26.0;
        ui.horizontal(|ui| {
            let host = host_menu(ui, &mut chosen);
            self.device_menu(ui, host, Side::Input, &mut chosen.input);
            self.device_menu(ui, host, Side::Output, &mut chosen.output);
            period_menu(ui, &mut chosen.period_frames);
        });
        ui.spacing_mut().interact_size.y = 18.0;
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            status_row(ui, status);
        });
        (chosen != *wish).then_some(chosen)
    }

    fn device_menu(&mut self, ui: &mut Ui, host: HostId, side: Side, wanted: &mut Wanted) {
        let shown = match &*wanted {
            Wanted::Default => "Default".into(),
            Wanted::Named(name) | Wanted::Exactly(Identity { name, .. }) => one_line(name),
        };
        ui.weak(if side == Side::Input { "In" } else { "Out" });
        let menu = ComboBox::from_id_salt(side).width(DEVICE_WIDTH).truncate();
        let menu = ui.scope(|ui| {
            ui.set_max_width(DEVICE_WIDTH);
            menu.selected_text(shown)
                .show_ui(ui, |ui| self.device_rows(ui, wanted))
        });
        if menu.inner.response.clicked() {
            // A host can be slow to answer, and the window must not wait for it.
            let (found, search) = channel();
            std::thread::spawn(move || found.send(identities(host, side)));
            (self.choices, self.search) = (None, Some(search));
        }
    }

    fn device_rows(&mut self, ui: &mut Ui, wanted: &mut Wanted) {
        if let Some(found) = self.search.as_ref().and_then(|s| s.try_recv().ok()) {
            self.choices = Some(found);
        }
        match self.choices.as_deref() {
            None => drop(ui.weak("Looking for devices…")),
            Some([]) => drop(ui.weak("No devices")),
            Some(choices) => {
                for device in choices {
                    let text = one_line(format_args!("{}  ({})", device.name, device.id));
                    ui.selectable_value(wanted, Wanted::Exactly(device.clone()), text);
                }
            }
        }
    }
}

fn host_menu(ui: &mut Ui, wish: &mut Wish) -> HostId {
    let before = wish.host.unwrap_or_else(default_host);
    let mut host = before;
    let menu = ComboBox::from_id_salt("host").width(SMALL_WIDTH);
    menu.selected_text(host.name()).show_ui(ui, |ui| {
        for (_, choice) in hosts() {
            ui.selectable_value(&mut host, choice, choice.name());
        }
    });
    if host != before {
        // Nothing that was chosen for one host means anything to another.
        *wish = Wish {
            host: Some(host),
            ..Wish::default()
        };
    }
    host
}

fn period_menu(ui: &mut Ui, period_frames: &mut Option<u32>) {
    let text = |frames: Option<u32>| frames.map_or("Auto".into(), |frames| frames.to_string());
    ui.weak("Buffer");
    let menu = ComboBox::from_id_salt("period").width(SMALL_WIDTH);
    menu.selected_text(text(*period_frames)).show_ui(ui, |ui| {
        for choice in std::iter::once(None).chain(PERIODS.map(Some)) {
            ui.selectable_value(period_frames, choice, text(choice));
        }
    });
}

/// From right to left. A warning takes the place of the delay's parts.
fn status_row(ui: &mut Ui, status: &Status) {
    let delay = status.delay.filter(|_| status.peak_dbfs.is_some());
    let delay = match (delay, &status.notice) {
        (None, _) => "No sound".into(),
        (Some(delay), None) => format!("Total delay {delay}"),
        (Some(delay), Some(_)) => format!("Total delay {:.1} ms", delay.total_ms()),
    };
    ui.label(format!("{delay}  ·  {}", status.counts()));
    if let Some(notice) = &status.notice {
        let text = RichText::new(format!("Warning: {}", one_line(notice)));
        let label = Label::new(text.color(ui.visuals().warn_fg_color)).truncate();
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(label));
    }
}
