//! The plugin's editor in a window, with a bar for the devices.
//!
//! The window has the main thread, and the session another. They meet at a [`Desk`], which no
//! audio thread touches.

mod bar;
mod path;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, anyhow};
use clickmend_codec::Settings;
use clickmend_plugin::editor::egui::{Panel, ViewportCommand, vec2};
use clickmend_plugin::editor::{SIZE, View, WindowError, run_window};

use super::devices::Wish;
use super::session::Session;
use super::status::{self, Status};
use super::{Live, conclude, in_terminal, start};
use bar::Bar;
use path::Console;

#[derive(Default)]
struct Desk {
    wish: Wish,
    status: Status,
    /// What the user has chosen, until the session takes it up.
    chosen: Option<Wish>,
    /// Either side sets it to end the other.
    closing: bool,
}

pub fn has_display() -> bool {
    let needs_x11 = cfg!(all(unix, not(target_os = "macos")));
    !needs_x11 || std::env::var_os("DISPLAY").is_some_and(|name| !name.is_empty())
}

pub fn run(live: &Live, settings: Settings) -> Result<()> {
    let console = Arc::new(Console::new(settings));
    let mut session = start(live, &settings, console.clone())?;
    let desk = Arc::new(Mutex::new(Desk::default()));
    let (shown, attended) = std::thread::scope(|scope| {
        let attendant = scope.spawn(|| {
            let _closer = Closer(&desk);
            attend(&mut session, &console, &desk)
        });
        let shown = {
            let _closer = Closer(&desk);
            show(console.clone(), desk.clone())
        };
        (shown, attendant.join())
    });
    let mut outcome = attended.unwrap_or_else(|_| Err(anyhow!("the session has crashed")));
    if let (Err(error), Ok(())) = (shown, &outcome) {
        status::warn(format!("{error}. Going on without it"));
        let settings = console.controls().engine_settings();
        session.change(session.wish().clone(), Arc::new(settings));
        outcome = in_terminal(&mut session);
    }
    conclude(session, outcome)
}

fn attend(session: &mut Session, console: &Arc<Console>, desk: &Mutex<Desk>) -> Result<()> {
    while session.tick()? {
        console.send();
        let mut desk = lock(desk);
        if desk.closing {
            break;
        }
        if let Some(wish) = desk.chosen.take() {
            session.change(wish, console.clone());
        }
        (desk.wish, desk.status) = (session.wish().clone(), session.status());
    }
    Ok(())
}

fn show(console: Arc<Console>, desk: Arc<Mutex<Desk>>) -> Result<(), WindowError> {
    let (mut view, mut bar) = (View::new(console.feed()), Bar::default());
    run_window("Clickmend", SIZE + vec2(0.0, bar::HEIGHT), move |ui| {
        let (wish, status) = {
            let desk = lock(&desk);
            if desk.closing {
                ui.ctx().send_viewport_cmd(ViewportCommand::Close);
            }
            (desk.wish.clone(), desk.status.clone())
        };
        let panel = Panel::bottom("devices").exact_size(bar::HEIGHT);
        let panel = panel.resizable(false).frame(bar::frame(ui));
        if let Some(chosen) = panel.show(ui, |ui| bar.show(ui, &wish, &status)).inner {
            lock(&desk).chosen = Some(chosen);
        }
        let mut controls = console.controls();
        if !view.show(ui, &mut controls).is_empty() {
            console.set(controls);
        }
    })
}

/// Ends the other side when this one ends, even by a panic.
struct Closer<'a>(&'a Mutex<Desk>);

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        lock(self.0).closing = true;
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
