//! The editor in a window of its own, with synthetic damaged music running through it in real time.
//! Nothing is played.
//!
//! ```sh
//! cargo run -p clickmend-plugin --example window -- repair  # or protect, or restore
//! ```

use std::error::Error;
use std::sync::Arc;
use std::time::{Duration, Instant};

use clickmend_codec::signals::{Clip, Damage, music, round_to_16_bits};
use clickmend_codec::{Mode, Settings};
use clickmend_plugin::Controls;
use clickmend_plugin::dsp::{Setup, Switcher, Worker, Workshop};
use clickmend_plugin::editor::{SIZE, View, run_window};
use crossbeam::queue::ArrayQueue;

const RATE: u32 = 48_000;
const BUFFER_FRAMES: usize = 480;

fn main() -> Result<(), Box<dyn Error>> {
    let mode = match std::env::args().nth(1).as_deref() {
        None | Some("repair") => Mode::Repair,
        Some("protect") => Mode::Protect,
        Some("restore") => Mode::Restore,
        Some(other) => return Err(format!("there is no mode `{other}`").into()),
    };
    let mut controls = Controls {
        settings: Settings::new(mode),
        ..Controls::default()
    };
    let clip = source(mode)?;
    let workshop = Arc::new(Workshop::default());
    let changes = Arc::new(ArrayQueue::new(1));
    let mut view = View::new(Arc::clone(workshop.feed()));
    std::thread::spawn({
        let changes = Arc::clone(&changes);
        move || play(&clip, controls, &changes, workshop)
    });
    Ok(run_window("Clickmend", SIZE, move |ui| {
        if !view.show(ui, &mut controls).is_empty() {
            changes.force_push(controls);
        }
    })?)
}

fn source(mode: Mode) -> Result<Clip, Box<dyn Error>> {
    let mut clip = music(RATE, 12.0, 1);
    if mode == Mode::Restore {
        clip = clip.render(&Settings::new(Mode::Protect))?;
        Damage::Spike.apply(&mut clip, 2);
        Damage::Glitch.apply_at(&mut clip, 1.5, [1.0, 6.0], 3);
    } else if mode == Mode::Repair {
        Damage::Vinyl.apply_at(&mut clip, 3.0, [0.5, 9.0], 2);
        Damage::Tick.apply_at(&mut clip, 2.5, [1.0, 9.0], 3);
    }
    round_to_16_bits(&mut clip);
    Ok(clip)
}

/// Stands in for a sound card's callbacks.
fn play(
    clip: &Clip,
    mut controls: Controls,
    changes: &ArrayQueue<Controls>,
    workshop: Arc<Workshop>,
) -> std::io::Result<()> {
    let setup = Setup {
        sample_rate: clip.sample_rate,
        channels: clip.channels,
        settings: controls.engine_settings(),
    };
    let mut switcher = Switcher::new(setup, Arc::clone(&workshop));
    let worker = Worker::start(workshop)?;
    let mut buffer = vec![0.0; BUFFER_FRAMES * clip.channels];
    let mut due = Instant::now();
    for input in clip.samples.chunks_exact(buffer.len()).cycle() {
        controls = changes.pop().unwrap_or(controls);
        buffer.copy_from_slice(input);
        switcher.follow(&controls, || worker.wake());
        switcher.process_interleaved(&mut buffer, &controls);
        due += Duration::from_secs(BUFFER_FRAMES as u64) / RATE;
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
    }
    Ok(())
}
