//! `clickmend protect` and `clickmend restore`.

use clickmend_codec::signals::{LinkDamage, snr_db};
use clickmend_codec::{Mode, Settings};

use crate::sandbox::{Sandbox, number_after, tune};

/// Holds the music as in.wav, and as sent.wav once it is protected with these options.
fn protected(options: &str) -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    sandbox.put_f32("in.wav", &tune(1.0));
    let printed = sandbox.run(&format!("protect in.wav -o sent.wav {options}"));
    (sandbox, printed)
}

#[test]
fn the_gain_comes_before_the_parity() {
    let (sandbox, _) = protected("--gain -20");
    let quiet = tune(1.0).with_peak(tune(1.0).peak() / 10.0);
    let expected = quiet.render(&Settings::new(Mode::Protect)).unwrap();
    assert!(snr_db(&expected, &sandbox.clip("sent.wav")) > 120.0);
}

#[test]
fn protect_refuses_to_clip_and_its_advice_works() {
    let sandbox = Sandbox::new();
    let mut loud = tune(0.3);
    for sample in &mut loud.samples {
        *sample = (*sample * 20.0).clamp(-1.0, 1.0);
    }
    sandbox.put_s16("in.wav", &loud);
    let message = sandbox.refuse("protect in.wav -o out.wav", &["in.wav", "--format f32"]);

    sandbox.run("protect in.wav -o float.wav --format f32");
    let excess_db = f64::from(20.0 * sandbox.clip("float.wav").peak().log10());
    assert!((number_after("full scale by", &message) - excess_db).abs() < 0.011);

    let gain = number_after("--gain", &message);
    sandbox.run(&format!("protect in.wav -o out.wav --gain {gain}"));
    assert!(sandbox.clip("out.wav").peak() > 0.98);
}

#[test]
fn restore_recovers_impulses_and_reports_the_link() {
    let (sandbox, _) = protected("--format s16");
    let sent = sandbox.clip("sent.wav");
    let mut received = sent.clone();
    let hits = LinkDamage::Impulses(1).apply(&mut received, 1);
    sandbox.put_s16("received.wav", &received);
    let printed = sandbox.run("restore received.wav -o out.wav");

    assert!(snr_db(&sent, &sandbox.clip("out.wav")) > 60.0);
    assert!((number_after("noise floor is", &printed) + 101.1).abs() < 3.0);
    let verified = number_after("intact,", &printed) / hits.len() as f64;
    assert!((0.95..=1.0).contains(&verified), "{printed}");
}

#[test]
fn restore_says_so_when_it_finds_no_parity() {
    let sandbox = Sandbox::new();
    sandbox.put_s16("in.wav", &tune(1.0));
    let printed = sandbox.run("restore in.wav -o out.wav");
    assert!(printed.contains("not protected") && printed.contains("as Repair does"));
    assert!(snr_db(&sandbox.clip("in.wav"), &sandbox.clip("out.wav")) > 40.0);
}

#[test]
fn stripping_the_parity_brings_the_output_closer_to_the_music() {
    let (sandbox, _) = protected("--format f32");
    sandbox.run("restore sent.wav -o out.wav --strip-parity");
    let closeness = |name| snr_db(&tune(1.0), &sandbox.clip(name));
    assert!(closeness("out.wav") > closeness("sent.wav") + 10.0);
}

#[test]
fn an_interleaved_file_is_longer_and_comes_back_with_every_bit() {
    const N: usize = 256;
    let (sandbox, printed) = protected(&format!("--interleave {N}"));
    assert!(printed.contains("not for listening"));
    let (frames, sent) = (tune(1.0).frames(), sandbox.clip("sent.wav"));
    assert_eq!(sent.frames(), frames + 7 * N);

    sandbox.put_s32("wide.wav", &sent);
    sandbox.run(&format!("restore wide.wav -o out.wav --interleave {N}"));
    let wide = sandbox.integers("wide.wav");
    let unwoven = (0..2 * frames).map(|n| wide[n + n / 2 % 8 * 2 * N]);
    assert!(unwoven.eq(sandbox.integers("out.wav")));
}

#[test]
fn the_wrong_interleave_is_refused_with_the_right_one() {
    let (woven, _) = protected("--interleave 512");
    let advice = ["sent.wav", "use --interleave 512"];
    woven.refuse("restore sent.wav -o out.wav", &advice);
    woven.refuse("restore sent.wav -o out.wav --interleave 128", &advice);

    let (plain, _) = protected("--format s24");
    let advice = ["sent.wav", "has no interleave"];
    plain.refuse("restore sent.wav -o out.wav --interleave 128", &advice);
}

#[test]
fn deinterleaving_audio_that_has_no_parity_warns_even_when_quiet() {
    let (sandbox, _) = protected("--gain 0");
    sandbox.run("restore in.wav -o out.wav --interleave 512 --quiet --report out.json");
    let report = std::fs::read_to_string(sandbox.path("out.json")).unwrap();
    assert!(report.contains("\"shuffled\""), "{report}");
}

#[test]
fn text_is_never_written_over_a_recording() {
    let (sandbox, _) = protected("--gain 0");
    for option in ["--report", "--labels"] {
        sandbox.refuse(
            &format!("scan {option} in.wav sent.wav --force"),
            &["in.wav", "audio file"],
        );
    }
    assert_eq!(sandbox.clip("in.wav"), tune(1.0));
}
