//! Tells from the host's transport when the audio inside the plugin has gone stale.
//!
//! Not every host resets its plugins when it moves the playhead. Without this, playback would begin
//! with the end of what was played before, and would differ from a bounce.

/// A position this close to the expected one is no jump. Hosts round, play at other speeds, and
/// give one position for several short buffers.
const SLACK_SECONDS: f64 = 0.25;

/// The transport during one buffer.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub playing: bool,
    pub looping: bool,
    pub position_seconds: Option<f64>,
    pub length_seconds: f64,
    /// Whether the buffer's input is all zeros.
    pub silent: bool,
}

#[derive(Default)]
pub struct Playhead {
    last: Option<Moment>,
}

impl Playhead {
    /// Whether this buffer begins a new piece of audio, so that the last should be forgotten.
    pub fn starts_afresh(&mut self, now: Moment) -> bool {
        let Some(last) = self.last.replace(now).filter(|_| now.playing) else {
            return false;
        };
        if !last.playing {
            // Sound while stopped is a live input, which must not be interrupted.
            return last.silent;
        }
        let (Some(from), Some(to)) = (last.position_seconds, now.position_seconds) else {
            return false;
        };
        let leap = to - (from + last.length_seconds);
        // When a loop wraps, its last moments are still to come out.
        let wraps = now.looping && leap < 0.0;
        !wraps && leap.abs() > SLACK_SECONDS + 2.0 * last.length_seconds
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAYING: Moment = Moment {
        playing: true,
        looping: false,
        position_seconds: Some(10.0),
        length_seconds: 0.01,
        silent: false,
    };

    fn at(seconds: f64) -> Moment {
        Moment {
            position_seconds: Some(seconds),
            ..PLAYING
        }
    }

    fn afresh(last: Moment, now: Moment) -> bool {
        Playhead { last: Some(last) }.starts_afresh(now)
    }

    #[test]
    fn a_jump_either_way_starts_afresh() {
        assert!(afresh(PLAYING, at(2.0)) && afresh(PLAYING, at(11.0)));
    }

    #[test]
    fn playing_on_at_any_speed_or_with_no_position_does_not() {
        for seconds in [10.01, 10.0, 10.04, 9.99] {
            assert!(!afresh(PLAYING, at(seconds)), "{seconds}");
        }
        let mut lost = PLAYING;
        lost.position_seconds = None;
        assert!(!afresh(PLAYING, lost) && !afresh(lost, PLAYING));
    }

    #[test]
    fn a_loop_keeps_its_end() {
        let mut wrapped = at(2.0);
        wrapped.looping = true;
        assert!(!afresh(PLAYING, wrapped));
    }

    #[test]
    fn pressing_play_starts_afresh_unless_a_live_input_is_sounding() {
        let mut stopped = at(2.0);
        stopped.playing = false;
        assert!(!afresh(PLAYING, stopped) && !afresh(stopped, PLAYING));
        stopped.silent = true;
        assert!(afresh(stopped, PLAYING));
    }
}
