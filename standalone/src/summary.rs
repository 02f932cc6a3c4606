//! What the command tells about its work.

use clickmend_codec::{Interleave, Mode, Totals};

use crate::file::{Job, Outcome};
use crate::text::{complain, count, say};

pub const NOT_FOR_LISTENING: &str = "an interleaved stream is not for listening";

pub fn print(job: &Job, outcome: &Outcome) {
    let spec = outcome.spec;
    let seconds = outcome.frames as f64 / f64::from(spec.sample_rate);
    say(format_args!(
        "Wrote {}: {seconds:.2} s, {}, {} Hz, {}, at {:.0}x real time.",
        job.output.display(),
        count(spec.channels as u64, "channel"),
        spec.sample_rate,
        spec.format,
        seconds / outcome.elapsed.as_secs_f64(),
    ));
    match job.settings.mode {
        Mode::Repair => say(repairs(outcome)),
        Mode::Protect => print_protection(job, outcome),
        Mode::Restore => {
            print_link(job, outcome);
            say(repairs(outcome));
        }
    }
    warn(job, outcome);
}

/// Prints what went wrong without stopping the job.
pub fn warn(job: &Job, outcome: &Outcome) {
    if outcome.input_cut_short {
        complain(format_args!(
            "warning: {} is shorter than its header says, and was read as far as it goes",
            job.input.display()
        ));
    }
    if outcome.clipping.samples > 0 {
        complain(format_args!(
            "warning: {}: clipped {} at full scale, by up to {}: \
             --format f32 and a .wav output avoid that",
            job.output.display(),
            count(outcome.clipping.samples, "sample"),
            outcome.clipping.excess(),
        ));
    }
}

pub fn repairs(outcome: &Outcome) -> String {
    let totals = outcome.totals;
    let samples = outcome.frames as f64 * outcome.spec.channels as f64;
    let percent = 100.0 * totals.samples_repaired as f64 / samples;
    let share = if totals.samples_repaired > 0 && percent < 0.001 {
        "under 0.001".into()
    } else {
        format!("{percent:.3}")
    };
    format!(
        "Repaired {}, found but left {}, touched {share}% of the samples.",
        count(totals.events_repaired, "event"),
        totals.events_not_repaired,
    )
}

pub fn blocks(totals: Totals) -> String {
    format!(
        "Blocks: {} intact, {} verified, {} concealed, {} failed.",
        totals.blocks_intact, totals.blocks_verified, totals.blocks_concealed, totals.blocks_failed,
    )
}

/// What to do about a stream that has the interleave `actual`, and not the one that was given.
pub fn wrong_interleave(actual: Option<Interleave>) -> String {
    match actual.map(Interleave::frames) {
        Some(n) => format!("the stream has an interleave of {n}: use --interleave {n}"),
        None => "the stream is protected but has no interleave: leave out --interleave".into(),
    }
}

fn print_protection(job: &Job, outcome: &Outcome) {
    say("Added parity to every block. Any resampling, EQ or lossy coding will destroy it.");
    if outcome.totals.events_repaired > 0 {
        let invalid = count(outcome.totals.samples_repaired, "sample");
        say(format_args!("Replaced {invalid} of NaN or infinity."));
    }
    if let Some(span) = job.settings.interleave {
        say(format_args!(
            "Interleaved, and {} frames longer: {NOT_FOR_LISTENING}. \
             Undo it with `clickmend restore --interleave {}`.",
            span.delay_frames(),
            span.frames(),
        ));
    }
}

fn print_link(job: &Job, outcome: &Outcome) {
    if !outcome.ever_locked {
        say(
            "Never locked: this audio is not protected, or its parity was destroyed by \
             resampling, EQ or lossy coding. Restore worked as Repair does.",
        );
        if job.settings.interleave.is_some() {
            say(
                "If the input was not interleaved, the output is now shuffled: \
                 run it again without --interleave.",
            );
        }
        return;
    }
    match outcome.noise_floor_dbfs {
        Some(floor) => say(format_args!(
            "Locked to the parity. The link's noise floor is {floor:.1} dBFS."
        )),
        None => say("Locked to the parity."),
    }
    say(blocks(outcome.totals));
}
