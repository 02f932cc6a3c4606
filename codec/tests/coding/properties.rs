//! What every decoder promises, in every field.

use clickmend_codec::coding::{
    Complex64, CyclicCode, Encoding, Error, Evaluation, Field, Gf, MdsCode, key_equation as key,
};
use fastrand::Rng;

use crate::words::{
    EVALUATIONS, Random, SOLVERS, damaged, every_word, gap, positions, random_word, sorted, weight,
};

/// Each count of erasures, with each count of errors that then fits into the checks.
fn loads(checks: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..=checks).flat_map(move |erased| (0..=(checks - erased) / 2).map(move |n| (erased, n)))
}

fn assert_corrects_within_the_bound<F: Random>(code: &MdsCode<F>, evaluations: &[Evaluation]) {
    let rng = &mut Rng::with_seed(1);
    for (erased, errors) in loads(code.distance() - 1).flat_map(|load| [load; 4]) {
        let parity = positions(code.length(), code.distance() - 1, rng);
        let sent = code
            .fill_erasures(&random_word(code.length(), rng), &parity)
            .unwrap();
        let wrong = positions(code.length(), erased + errors, rng);
        let received = damaged(&sent, &wrong, rng);
        let (erasures, errors) = wrong.split_at(erased);
        for solver in SOLVERS {
            for &evaluation in evaluations {
                let case = format!("{solver:?}, {evaluation:?}, {erasures:?}, {errors:?}");
                let decoded = code
                    .with_algorithms(solver, evaluation)
                    .decode(&received, erasures)
                    .expect(&case);
                assert!(gap(&decoded.codeword, &sent) < 1e-6, "{case}");
                assert_eq!(decoded.errors, sorted(errors), "{case}");
            }
        }
    }
}

fn assert_every_variant_corrects<F: Random>(
    length: usize,
    first: usize,
    checks: usize,
) -> Result<(), Error> {
    let cyclic = MdsCode::<F>::cyclic(length, first..first + checks)?;
    let order = positions(length, length, &mut Rng::with_seed(2));
    for code in [
        cyclic.permuted(&order)?,
        cyclic.shortened(1)?,
        cyclic.punctured(2)?,
        cyclic.extended()?,
        cyclic.shortened(1)?.punctured(1)?.extended()?,
        cyclic,
    ] {
        assert_corrects_within_the_bound(&code, &EVALUATIONS);
    }
    Ok(())
}

#[test]
fn every_solver_corrects_every_load_within_the_bound_in_binary_fields() -> Result<(), Error> {
    assert_every_variant_corrects::<Gf<8>>(7, 0, 4)?;
    assert_every_variant_corrects::<Gf<256>>(51, 47, 9)
}

#[test]
fn every_solver_corrects_every_load_within_the_bound_in_odd_fields() -> Result<(), Error> {
    assert_every_variant_corrects::<Gf<13>>(12, 1, 6)?;
    assert_every_variant_corrects::<Gf<27>>(26, 3, 7)
}

#[test]
fn every_solver_corrects_every_load_within_the_bound_in_complex_numbers() -> Result<(), Error> {
    assert_every_variant_corrects::<Complex64>(7, 6, 3)?;
    assert_every_variant_corrects::<Complex64>(20, 7, 6)
}

#[test]
fn codes_on_arbitrary_elements_correct_as_much() -> Result<(), Error> {
    let elements = [9, 0, 4, 1, 12, 7, 3, 10, 5].map(|value| Gf::<13>::new(value).unwrap());
    assert_corrects_within_the_bound(&MdsCode::on_locators(&elements, 6)?, &[Evaluation::Forney]);
    let points: Vec<Complex64> = random_word(10, &mut Rng::with_seed(3));
    assert_corrects_within_the_bound(&MdsCode::on_locators(&points, 4)?, &[Evaluation::Forney]);
    Ok(())
}

#[test]
fn the_solvers_find_the_same_locator() -> Result<(), Error> {
    let (code, rng) = (
        MdsCode::<Gf<27>>::cyclic(26, 1..9)?.extended()?,
        &mut Rng::with_seed(4),
    );
    for count in (0..=4).cycle().take(300) {
        let errors = positions(27, count, rng);
        let syndrome = code.syndrome(&damaged(&[Gf::ZERO; 27], &errors, rng))?;
        let locator = key::berlekamp_massey(&syndrome, 0.0);
        assert_eq!(code.chien_search(&locator)?, sorted(&errors));
        assert_eq!(key::peterson(&syndrome, 0.0), locator);
        assert_eq!(key::euclid(&syndrome, 0.0).unwrap().locator, locator);
        assert_eq!(
            key::euclid_shifted(&syndrome, 27, 0.0).unwrap().locator,
            locator
        );
    }
    Ok(())
}

#[test]
fn a_word_is_decoded_exactly_when_a_codeword_is_within_reach() -> Result<(), Error> {
    let code = MdsCode::<Gf<5>>::cyclic(4, 1..4)?.extended()?;
    let codewords = every_word(1, 5)
        .into_iter()
        .map(|message| code.encode(&message));
    let codewords = codewords.collect::<Result<Vec<_>, _>>()?;
    for (word, erasures) in every_word(5, 5)
        .iter()
        .flat_map(|word| [(word, &[][..]), (word, &[3])])
    {
        let within_reach = |codeword: &&Vec<_>| {
            let errors = (0..5).filter(|i| !erasures.contains(i) && codeword[*i] != word[*i]);
            2 * errors.count() + erasures.len() <= 4
        };
        let expected = codewords
            .iter()
            .find(within_reach)
            .cloned()
            .ok_or(Error::Undecodable);
        for solver in SOLVERS {
            let decoded = code
                .with_algorithms(solver, Evaluation::Forney)
                .decode(word, erasures);
            assert_eq!(
                decoded.map(|decoded| decoded.codeword),
                expected,
                "{solver:?} {word:?}"
            );
        }
    }
    Ok(())
}

#[test]
fn too_many_complex_errors_are_undecodable() -> Result<(), Error> {
    let (code, rng) = (
        MdsCode::<Complex64>::cyclic(24, 9..15)?,
        &mut Rng::with_seed(5),
    );
    for count in (4..=24).cycle().take(200) {
        let word = damaged(&[Complex64::ZERO; 24], &positions(24, count, rng), rng);
        for solver in SOLVERS {
            assert_eq!(
                code.with_algorithms(solver, Evaluation::Forney)
                    .decode(&word, &[]),
                Err(Error::Undecodable)
            );
        }
    }
    Ok(())
}

fn assert_bch_corrects<const Q: usize>(code: &CyclicCode<Gf<Q>>) -> Result<(), Error> {
    let (p, rng) = (Gf::<Q>::CHARACTERISTIC as u16, &mut Rng::with_seed(6));
    let encodings = [Encoding::Systematic, Encoding::NonSystematic];
    for ((erased, errors), encoding) in
        loads(code.designed_distance() - 1).flat_map(|load| encodings.map(|e| (load, e)))
    {
        let message: Vec<_> = (0..code.dimension())
            .flat_map(|_| Gf::new(rng.u16(..p)))
            .collect();
        let mut word = code.encode(&message, encoding)?;
        let wrong = positions(code.length(), erased + errors, rng);
        for &i in &wrong {
            word[i] = word[i] + Gf::new(rng.u16(1..p)).unwrap();
        }
        for solver in SOLVERS {
            let decoded = code
                .with_algorithms(solver, Evaluation::Forney)
                .decode(&word, &wrong[..erased])?;
            assert_eq!(decoded.errors, sorted(&wrong[erased..]));
            assert_eq!(code.message(&decoded.codeword, encoding)?, message);
        }
    }
    Ok(())
}

#[test]
fn binary_and_ternary_bch_codes_correct_up_to_their_designed_distance() -> Result<(), Error> {
    let binary = CyclicCode::<Gf<64>>::bch(63, 1..9)?;
    assert_bch_corrects(&binary)?;
    assert_bch_corrects(&binary.shortened(20)?.extended()?)?;
    assert_bch_corrects(&binary.extended()?.punctured(3)?.shortened(5)?)?;
    assert_bch_corrects(&CyclicCode::<Gf<2048>>::bch(23, 1..5)?)?;
    assert_bch_corrects(&CyclicCode::<Gf<27>>::bch(26, 1..5)?.extended()?)?;
    assert_bch_corrects(&CyclicCode::<Gf<25>>::bch(24, 22..27)?.punctured(1)?)
}

#[test]
fn a_bch_decoder_never_returns_a_word_outside_the_code() -> Result<(), Error> {
    let code = CyclicCode::<Gf<16>>::bch(15, 1..5)?
        .punctured(2)?
        .shortened(2)?;
    let codewords = every_word(5, 2)
        .into_iter()
        .map(|m| code.encode(&m, Encoding::Systematic));
    let codewords = codewords.collect::<Result<Vec<_>, _>>()?;
    for word in every_word(11, 2) {
        let is_near = |codeword: &&Vec<_>| {
            let difference: Vec<_> = codeword.iter().zip(&word).map(|(&a, &b)| a - b).collect();
            weight(&difference) <= 1
        };
        let decoded = code.decode(&word, &[]).map(|decoded| decoded.codeword);
        assert_eq!(decoded.as_ref().ok(), codewords.iter().find(is_near));
    }
    Ok(())
}
