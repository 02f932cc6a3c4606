//! The controller that makes the output keep pace with the input's clock.
//!
//! The delay is the integral of the difference in speed, so a PI controller with gains 2ω and ω²
//! gives a critically damped loop with no lasting error. ω starts high, to catch the drift before
//! it uses up the margin, and then falls, so that the callbacks' jitter does not become wow.

/// The largest change of speed, which is 3.5 cents. Crystals differ by a tenth of it.
pub const MAX_CORRECTION: f64 = 2e-3;
/// 1/ω at the start, in seconds.
const FIRST_RESPONSE_SECONDS: f64 = 1.5;
/// 1/ω in the end: longer steadies the pitch, and shorter follows a warming crystal more closely.
const LAST_RESPONSE_SECONDS: f64 = 20.0;
/// How much 1/ω grows in a second. The loop must have time to settle on the way.
const RESPONSE_GROWTH: f64 = 0.15;
/// The corner of the filter on the error, in units of ω: lower rejects more jitter, but rings.
const SMOOTHING: f64 = 6.0;

#[derive(Default)]
pub struct Drift {
    running_seconds: f64,
    smooth_error_seconds: f64,
    /// The integral term: by what share the input's clock is the faster.
    estimate: f64,
}

impl Drift {
    /// Takes by how much the delay is too long, `elapsed_seconds` after the last call. Gives the
    /// speed at which to read the input, where 1 is nominal.
    pub fn speed(&mut self, error_seconds: f64, elapsed_seconds: f64) -> f64 {
        self.running_seconds += elapsed_seconds;
        let response = FIRST_RESPONSE_SECONDS + RESPONSE_GROWTH * self.running_seconds;
        let omega = response.min(LAST_RESPONSE_SECONDS).recip();

        let share = (SMOOTHING * omega * elapsed_seconds).min(1.0);
        self.smooth_error_seconds += share * (error_seconds - self.smooth_error_seconds);
        let wanted = self.estimate + 2.0 * omega * self.smooth_error_seconds;
        // Integrating at the limit would only store up an overshoot.
        if wanted.abs() < MAX_CORRECTION {
            self.estimate += omega * omega * self.smooth_error_seconds * elapsed_seconds;
        }
        1.0 + wanted.clamp(-MAX_CORRECTION, MAX_CORRECTION)
    }

    /// Forgets the error after the delay was set afresh. The clocks are still the same.
    pub fn realigned(&mut self) {
        self.smooth_error_seconds = 0.0;
    }
}
