//! A view and an audio path, joined as in the plugin, with no host and no window.

use std::sync::Arc;

use clickmend_codec::Settings;
use clickmend_codec::signals::Clip;
use clickmend_plugin::Controls;
use clickmend_plugin::dsp::{Setup, Switcher, Workshop};
use clickmend_plugin::editor::{Edit, SIZE, View, install_theme};
use egui::{Event, Modifiers, PointerButton, Pos2};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};

use crate::audio::RATE;

pub struct State {
    view: View,
    pub controls: Controls,
    pub edits: Vec<Edit>,
}

pub struct Rig {
    pub harness: Harness<'static, State>,
    pub switcher: Switcher,
    pub workshop: Arc<Workshop>,
}

impl Rig {
    pub fn new(settings: Settings) -> Self {
        Self::with(RATE, 2, settings)
    }

    pub fn with(sample_rate: u32, channels: usize, settings: Settings) -> Self {
        let workshop = Arc::new(Workshop::default());
        let setup = Setup {
            sample_rate,
            channels,
            settings,
        };
        let state = State {
            view: View::new(Arc::clone(workshop.feed())),
            controls: Controls {
                settings,
                ..Controls::default()
            },
            edits: Vec::new(),
        };
        let show = |ui: &mut egui::Ui, state: &mut State| {
            // The harness's margin is left out, so that all lies where it does in a window.
            let whole = egui::UiBuilder::new().max_rect(ui.ctx().content_rect());
            let edits = state
                .view
                .show(&mut ui.new_child(whole), &mut state.controls);
            state.edits.extend(edits);
        };
        let builder = Harness::builder().with_size(SIZE).with_step_dt(0.02);
        Self {
            harness: builder
                .with_context_setup(install_theme)
                .build_ui_state(show, state),
            switcher: Switcher::new(setup, Arc::clone(&workshop)),
            workshop,
        }
    }

    pub fn controls(&self) -> Controls {
        self.harness.state().controls
    }

    /// Plays a clip, and draws a frame for each quarter of a second.
    pub fn play(&mut self, clip: &Clip) {
        let controls = self.controls();
        self.switcher.follow(&controls, || self.workshop.work());
        let samples = clip.sample_rate as usize / 4 * clip.channels;
        for buffer in clip.samples.clone().chunks_mut(samples) {
            self.switcher.process_interleaved(buffer, &controls);
            self.harness.step();
        }
    }

    /// Lets a second pass: enough for a tooltip to appear, and for the next click to be a single one.
    pub fn rest(&mut self) {
        for _ in 0..4 {
            let now = self.harness.ctx.input(|input| input.time);
            self.harness.input_mut().time = Some(now + 0.25);
            self.harness.step();
        }
    }

    /// The text of everything that can be read or worked.
    pub fn labels(&self) -> Vec<String> {
        let nodes = self.harness.root().children_recursive();
        let texts = nodes.map(|node| (node.accesskit_node().label(), node.value()));
        texts.filter_map(|(label, value)| label.or(value)).collect()
    }

    pub fn shows(&self, label: &str) -> bool {
        self.labels().iter().any(|shown| shown == label)
    }

    /// What is written after a name and a colon.
    #[track_caller]
    pub fn reading(&self, name: &str) -> String {
        let (labels, prefix) = (self.labels(), format!("{name}: "));
        let found = labels.iter().find_map(|label| label.strip_prefix(&prefix));
        found
            .unwrap_or_else(|| panic!("no {name} in {labels:?}"))
            .to_owned()
    }

    #[track_caller]
    pub fn number(&self, name: &str) -> f32 {
        let reading = self.reading(name).replace('−', "-").replace(',', "");
        reading.split(' ').next().unwrap().parse().unwrap()
    }

    /// Of the first thing with this label. A slider comes before its caption.
    #[track_caller]
    pub fn centre_of(&self, label: &str) -> Pos2 {
        self.harness
            .get_all_by_label(label)
            .next()
            .unwrap()
            .rect()
            .center()
    }

    pub fn move_to(&mut self, pos: Pos2) {
        self.harness.hover_at(pos);
        self.harness.step();
    }

    pub fn press(&mut self, pos: Pos2, pressed: bool) {
        self.harness.event(Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        });
        self.harness.step();
    }

    pub fn click_at(&mut self, pos: Pos2, times: usize) {
        self.move_to(pos);
        for _ in 0..times {
            self.press(pos, true);
            self.press(pos, false);
        }
        self.rest();
    }

    #[track_caller]
    pub fn click(&mut self, label: &str) {
        self.click_at(self.centre_of(label), 1);
    }
}
