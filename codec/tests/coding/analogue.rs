//! Complex codes in noise.

use clickmend_codec::coding::{Complex64, Error, MdsCode, SideChannel, key_equation as key};
use fastrand::Rng;
use itertools::Itertools;

use crate::words::{damaged, gap, noisy, positions, random_word, sorted, squared_distance};

type Outcome = Result<(), Error>;
type Code = MdsCode<Complex64>;

fn codeword(code: &Code, rng: &mut Rng) -> Vec<Complex64> {
    code.nearest_codeword(&random_word(code.length(), rng), &[])
        .unwrap()
}

#[test]
fn a_tolerance_lets_the_decoder_ignore_noise_and_still_return_a_codeword() -> Outcome {
    let (strict, rng) = (Code::cyclic(32, 12..20)?, &mut Rng::with_seed(1));
    let tolerant = strict.clone().with_tolerance(1e-7)?;
    for count in (0..=3).cycle().take(100) {
        let (sent, errors) = (codeword(&strict, rng), positions(32, count, rng));
        let received = noisy(&damaged(&sent, &errors, rng), 1e-7, rng);
        assert_eq!(strict.decode(&received, &[]), Err(Error::Undecodable));
        let decoded = tolerant.decode(&received, &[])?;
        assert_eq!(decoded.errors, sorted(&errors));
        assert!(tolerant.is_codeword(&decoded.codeword));
        assert!(gap(&decoded.codeword, &sent) < 1e-3);
    }
    Ok(())
}

#[test]
fn decoding_does_not_depend_on_the_level() -> Outcome {
    let (code, rng) = (Code::cyclic(128, 56..72)?, &mut Rng::with_seed(2));
    let errors = [3, 20, 41, 42, 77, 90, 101, 119];
    let received = damaged(&codeword(&code, rng), &errors, rng);
    for gain in [1e-30, 1.0, 1e30] {
        let scaled: Vec<_> = received.iter().map(|symbol| symbol * gain).collect();
        assert_eq!(code.decode(&scaled, &[])?.errors, errors);
    }
    Ok(())
}

#[test]
fn the_discrepancy_threshold_keeps_noise_from_lengthening_the_locator() -> Outcome {
    let (code, rng) = (Code::cyclic(32, 0..10)?, &mut Rng::with_seed(3));
    let errors = damaged(&[Complex64::ZERO; 32], &[4, 19], rng);
    let syndrome = code.syndrome(&noisy(&errors, 1e-4, rng))?;
    assert_eq!(key::berlekamp_massey(&syndrome, 0.0).len(), 6);
    assert_eq!(
        code.chien_search(&key::berlekamp_massey(&syndrome, 1e-2))?,
        [4, 19]
    );
    Ok(())
}

#[test]
fn q_falls_as_the_noise_rises_and_tells_whether_the_minima_are_the_errors() -> Outcome {
    let (code, errors) = (Code::cyclic(32, 0..6)?, [2, 9, 23]);
    let quality = |noise, seed| {
        let rng = &mut Rng::with_seed(seed);
        let word = noisy(&damaged(&[Complex64::ZERO; 32], &errors, rng), noise, rng);
        let locator = key::berlekamp_massey(&code.syndrome(&word).unwrap(), 0.0);
        let q = code.locator_quality(&locator, &errors).unwrap();
        assert_eq!(q > 1.0, code.chien_search(&locator).unwrap() == errors);
        q
    };
    assert!((quality(1e-6, 1) / quality(1e-5, 1) - 10.0).abs() < 0.1);
    let found = (0..100).filter(|&seed| quality(0.03, seed) > 1.0).count();
    assert!((5..95).contains(&found), "{found}");
    Ok(())
}

#[test]
fn the_condition_bounds_enclose_the_condition_number() {
    let rng = &mut Rng::with_seed(4);
    for _ in 0..200 {
        let s: Vec<Complex64> = random_word(5, rng);
        let entry = |i: usize, j: usize| s[i % 3 + j % 3];
        let cofactor = |i, j| {
            entry(i + 1, j + 1) * entry(i + 2, j + 2) - entry(i + 1, j + 2) * entry(i + 2, j + 1)
        };
        let norm = |matrix: &dyn Fn(usize, usize) -> Complex64| {
            let rows = (0..3).map(|i| (0..3).map(|j| matrix(i, j).norm()).sum());
            rows.fold(0.0, f64::max)
        };
        let determinant: Complex64 = (0..3).map(|j| entry(0, j) * cofactor(0, j)).sum();
        let condition = norm(&entry) * norm(&cofactor) / determinant.norm();
        let bounds = key::condition_bounds(&s).unwrap();
        assert!(bounds.contains(&condition), "{condition} {bounds:?}");
    }
    // The locator is (1, −2) and the discrepancies are 1 and 3, so both triangles have norms of 3.
    let bounds = key::condition_bounds(&[1.0, 2.0, 7.0].map(Complex64::from));
    assert_eq!(bounds, Some(1.0..=243.0));
    assert_eq!(key::condition_bounds(&[Complex64::ONE; 3]), None);
}

#[test]
fn divided_differences_are_zero_where_the_word_is_correct() -> Outcome {
    let (code, rng) = (Code::cyclic(12, 5..13)?, &mut Rng::with_seed(5));
    let word = damaged(&codeword(&code, rng), &[1, 9], rng);
    let differences = code.divided_differences(&word)?;
    let clean_runs: Vec<_> = (0..8).filter(|&i| differences[i].norm() < 1e-9).collect();
    assert_eq!(clean_runs, [2, 3, 4]);
    Ok(())
}

#[test]
fn divided_differences_correct_one_error_fewer_than_there_are_checks() -> Outcome {
    let (code, rng) = (Code::cyclic(9, 2..7)?.extended()?, &mut Rng::with_seed(6));
    for count in (0..=6).cycle().take(70) {
        let (sent, errors) = (codeword(&code, rng), positions(10, count, rng));
        let decoded = code.decode_by_differences(&damaged(&sent, &errors, rng));
        if count == 6 {
            assert_eq!(decoded, Err(Error::Undecodable));
        } else {
            assert!(gap(&decoded.clone()?.codeword, &sent) < 1e-9);
            assert_eq!(decoded?.errors, sorted(&errors));
        }
    }
    Ok(())
}

#[test]
fn the_noise_gain_is_what_noise_suffers() -> Outcome {
    let (code, rng) = (Code::cyclic(24, 9..15)?, &mut Rng::with_seed(7));
    let erasures = [5, 6, 17];
    let mut powers = [0.0; 3];
    for _ in 0..2000 {
        let filled = code.nearest_codeword(&noisy(&[Complex64::ZERO; 24], 1.0, rng), &erasures)?;
        for (power, i) in powers.iter_mut().zip(erasures) {
            *power += filled[i].norm_sqr() / 2000.0;
        }
    }
    for (gain, power) in code.noise_gains(&erasures)?.into_iter().zip(powers) {
        assert!((power / gain - 1.0).abs() < 0.1, "{gain} {power}");
    }
    Ok(())
}

#[test]
fn spread_parity_is_benign_and_adjacent_parity_is_not() -> Outcome {
    let code = Code::cyclic(128, 56..72)?;
    let spread: Vec<_> = (0..128).step_by(8).collect();
    assert!(
        code.noise_gains(&spread)?
            .iter()
            .all(|gain| (gain - 7.0).abs() < 1e-9)
    );
    let adjacent = code.noise_gains(&Vec::from_iter(0..16))?;
    let worst_db = 10.0 * adjacent.into_iter().fold(0.0, f64::max).log10();
    assert!((worst_db - 329.0).abs() < 1.0, "{worst_db}");
    Ok(())
}

#[test]
fn in_a_short_code_no_positions_beat_those_of_the_parity_search() -> Outcome {
    let (code, rng) = (Code::cyclic(14, 5..9)?, &mut Rng::with_seed(8));
    let signal = random_word(14, rng);
    let change = |positions: &[usize]| {
        squared_distance(&code.fill_erasures(&signal, positions).unwrap(), &signal)
    };
    let least = change(&code.least_change_positions(&signal)?);
    assert!(
        (0..14)
            .combinations(4)
            .all(|positions| least <= change(&positions) * 1.000_001)
    );
    Ok(())
}

#[test]
fn in_a_long_code_the_parity_search_beats_even_spacing() -> Outcome {
    let (code, rng) = (Code::cyclic(64, 28..36)?, &mut Rng::with_seed(9));
    let (mut searched, mut even) = (0.0, 0.0);
    for _ in 0..10 {
        let signal = random_word(64, rng);
        let change = |positions: &[usize]| {
            code.fill_erasures(&signal, positions)
                .map(|c| squared_distance(&c, &signal))
        };
        searched += change(&code.least_change_positions(&signal)?)?;
        even += change(&Vec::from_iter((0..64).step_by(8)))?;
    }
    assert!(searched < 0.8 * even, "{searched} {even}");
    Ok(())
}

#[test]
fn reliabilities_correct_more_than_half_the_checks_even_if_one_impulse_is_overlooked() -> Outcome {
    let (code, rng) = (Code::cyclic(32, 10..22)?, &mut Rng::with_seed(10));
    let mut refused_without_swaps = 0;
    for _ in 0..20 {
        let (sent, drawn) = (codeword(&code, rng), positions(32, 10, rng));
        let (impulses, doubted) = (&drawn[..8], &drawn[1..]);
        let received = noisy(&damaged(&sent, impulses, rng), 1e-7, rng);
        let price = |i| {
            if doubted.contains(&i) {
                10.0
            } else {
                20.0 + rng.f64()
            }
        };
        let reliability: Vec<f64> = (0..32).map(price).collect();
        let decoded = code.decode_by_reliability(&received, &reliability, 1e-7, 1)?;
        assert_eq!(decoded.errors, sorted(impulses));
        assert!(code.is_codeword(&decoded.codeword) && gap(&decoded.codeword, &sent) < 1e-3);
        let unswapped = code.decode_by_reliability(&received, &reliability, 1e-7, 0);
        refused_without_swaps += usize::from(unswapped.is_err());
    }
    assert!(refused_without_swaps > 10);
    Ok(())
}

#[test]
fn reliabilities_do_not_make_a_codeword_of_noise() -> Outcome {
    let (code, rng) = (Code::cyclic(16, 5..11)?, &mut Rng::with_seed(11));
    let decoded = code.decode_by_reliability(&random_word(16, rng), &[10.0; 16], 1e-7, 2);
    assert_eq!(decoded, Err(Error::Undecodable));
    Ok(())
}

#[test]
fn the_side_channel_gives_its_payload_only_to_its_key() -> Outcome {
    let (code, rng) = (Code::cyclic(128, 56..72)?, &mut Rng::with_seed(12));
    let (cover, payload) = (random_word(128, rng), random_word(16, rng));
    let channel = SideChannel::new(&code, 7);
    let signal = channel.embed(&cover, &payload)?;
    assert!(gap(&channel.extract(&signal)?, &payload) < 1e-12);
    assert!(gap(&channel.extract(&noisy(&signal, 1e-4, rng))?, &payload) < 4e-4);
    assert!(squared_distance(&SideChannel::new(&code, 8).extract(&signal)?, &payload) > 16.0);

    let least_change = squared_distance(&channel.extract(&cover)?, &payload);
    assert!((squared_distance(&signal, &cover) / least_change - 1.0).abs() < 1e-9);
    Ok(())
}

#[test]
fn a_key_keeps_its_permutation() -> Outcome {
    let code = Code::cyclic(8, 1..3)?;
    let signal = random_word(8, &mut Rng::with_seed(13));
    let syndrome = code
        .permuted(&[4, 3, 2, 7, 5, 6, 0, 1])?
        .syndrome(&signal)?;
    let expected: Vec<_> = syndrome.iter().map(|value| value / 8_f64.sqrt()).collect();
    assert!(gap(&SideChannel::new(&code, 1).extract(&signal)?, &expected) < 1e-12);
    Ok(())
}
