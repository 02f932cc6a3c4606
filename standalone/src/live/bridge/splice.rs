//! Smooths the places where the audio starts, stops or jumps, so that a gap is not also a click.

use super::MAX_CHANNELS;

/// Longer is softer, but colours more of the music.
const FADE_SECONDS: f64 = 0.003;

/// After a cut, fades from the last frame that was played to whatever follows. At all other times
/// it changes nothing.
pub struct Splice {
    channels: usize,
    fade_frames: usize,
    /// Until the fade is over. More than `fade_frames` holds the new audio back.
    frames_left: usize,
    /// Since the cut.
    frames_done: usize,
    held: [f32; MAX_CHANNELS],
    last: [f32; MAX_CHANNELS],
}

impl Splice {
    pub fn new(sample_rate: u32, channels: usize) -> Self {
        Self {
            channels,
            fade_frames: (FADE_SECONDS * f64::from(sample_rate)).ceil() as usize,
            frames_left: 0,
            frames_done: 0,
            held: [0.0; MAX_CHANNELS],
            last: [0.0; MAX_CHANNELS],
        }
    }

    /// What comes next does not continue what came before, and its first `unfit_frames` are muted.
    pub fn cut(&mut self, unfit_frames: usize) {
        self.held = self.last;
        self.frames_left = self.fade_frames + unfit_frames;
        self.frames_done = 0;
    }

    pub fn process(&mut self, frames: &mut [f32]) {
        let fading = frames.chunks_exact_mut(self.channels);
        for frame in fading.take(self.frames_left) {
            self.frames_left -= 1;
            self.frames_done += 1;
            let old = 1.0 - self.ease(self.frames_done);
            let new = 1.0 - self.ease(self.frames_left);
            for (sample, held) in frame.iter_mut().zip(self.held) {
                *sample = old * held + new * *sample;
            }
        }
        if let Some(frame) = frames.rchunks_exact(self.channels).next() {
            self.last[..self.channels].copy_from_slice(frame);
        }
    }

    /// Rises from 0 to 1 over the fade, with no corner at either end.
    fn ease(&self, frames: usize) -> f32 {
        let x = (frames as f32 / self.fade_frames as f32).min(1.0);
        x * x * (3.0 - 2.0 * x)
    }
}
