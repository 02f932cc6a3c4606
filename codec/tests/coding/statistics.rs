//! The closed formulas against counting, and against the chapter's figures.

use clickmend_codec::coding::{Error, Field, Gf, MdsCode};

use crate::words::{every_word, weight};

#[test]
fn the_weight_distribution_counts_every_codeword() -> Result<(), Error> {
    let cyclic = MdsCode::<Gf<8>>::cyclic(7, 1..5)?;
    for code in [
        cyclic.extended()?,
        cyclic.punctured(2)?,
        cyclic.shortened(1)?,
        cyclic,
    ] {
        let mut counts = vec![0.0; code.length() + 1];
        for message in every_word(code.dimension(), 8) {
            counts[weight(&code.encode(&message)?)] += 1.0;
        }
        let formula = code.log10_weight_distribution().into_iter();
        assert_eq!(
            formula
                .map(|log| 10_f64.powf(log).round())
                .collect::<Vec<_>>(),
            counts
        );
    }
    Ok(())
}

#[test]
fn the_probabilities_are_those_of_the_decoder_over_all_error_patterns() -> Result<(), Error> {
    let (code, rate) = (MdsCode::<Gf<7>>::cyclic(6, 0..4)?, 0.3_f64);
    let mut counted = [0.0; 3];
    // Multiples of a pattern share its fate, so one stands for all six.
    let leads_with_one = |word: &Vec<Gf<7>>| {
        word.iter()
            .find(|&&s| s != Gf::ZERO)
            .is_none_or(|&s| s == Gf::ONE)
    };
    for pattern in every_word(6, 7).into_iter().filter(leads_with_one) {
        let outcome = match code.decode(&pattern, &[]) {
            Ok(decoded) => usize::from(weight(&decoded.codeword) > 0),
            Err(_) => 2,
        };
        let errors = weight(&pattern) as i32;
        let multiples = if errors == 0 { 1.0 } else { 6.0 };
        counted[outcome] += multiples * (rate / 6.0).powi(errors) * (1.0 - rate).powi(6 - errors);
    }
    let odds = code.probabilities(rate)?;
    for (formula, counted) in [odds.correct, odds.wrong, odds.failure]
        .into_iter()
        .zip(counted)
    {
        assert!((formula - counted).abs() < 1e-12, "{odds:?}");
    }
    Ok(())
}

#[test]
fn long_codes_match_the_chapters_figures() -> Result<(), Error> {
    let weights = MdsCode::<Gf<32>>::cyclic(31, 1..3)?.log10_weight_distribution();
    for weight in [30, 31] {
        assert!((10_f64.powf(weights[weight]) / 1.67e43 - 1.0).abs() < 0.005);
    }
    for (t, wrong_on_a_random_channel) in [(8, 2.1e-5), (16, 2.6e-14), (32, 3.8e-37)] {
        let odds = MdsCode::<Gf<256>>::cyclic(255, 1..2 * t + 1)?.probabilities(255.0 / 256.0)?;
        assert!(
            (odds.wrong / wrong_on_a_random_channel - 1.0).abs() < 0.03,
            "{odds:?}"
        );
    }
    let odds = MdsCode::<Gf<256>>::cyclic(255, 1..17)?.probabilities(1e-7)?;
    // Misprint: the product of t factors in (8.1.22) ends at n − t − 1, not at n − t + 1.
    let factors = (1..=8).map(|i| f64::from(i) * 255.0 / f64::from(255 - 8 - i));
    let ratio = (odds.failure + odds.wrong) / odds.wrong;
    assert!(
        (ratio / factors.product::<f64>() - 1.0).abs() < 1e-3,
        "{odds:?}"
    );
    Ok(())
}

#[test]
fn a_clean_channel_is_always_decoded_correctly() -> Result<(), Error> {
    let odds = MdsCode::<Gf<8>>::cyclic(7, 1..5)?.probabilities(0.0)?;
    assert_eq!((odds.correct, odds.failure, odds.wrong), (1.0, 0.0, 0.0));
    Ok(())
}
