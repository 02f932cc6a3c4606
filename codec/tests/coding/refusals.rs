//! Bad codes, bad arguments and bad words are error values.

use clickmend_codec::coding::{
    Complex64, CyclicCode, Encoding, Error, Evaluation, Field, Gf, MdsCode, Solver,
    inverse_mattson_solomon, key_equation as key,
};
use fastrand::Rng;

use crate::words::{EVALUATIONS, SOLVERS};

#[test]
fn a_code_that_does_not_exist_is_refused() -> Result<(), Error> {
    let no_message = |length, parity| Some(Error::NoMessage { length, parity });
    assert_eq!(
        MdsCode::<Gf<16>>::cyclic(7, 0..2),
        Err(Error::NoRootOfUnity(7))
    );
    assert_eq!(
        MdsCode::<Complex64>::cyclic(0, 0..0),
        Err(Error::NoRootOfUnity(0))
    );
    assert_eq!(
        inverse_mattson_solomon::<Gf<16>>(&[]),
        Err(Error::NoRootOfUnity(0))
    );
    assert_eq!(
        MdsCode::on_locators(&[Gf::<16>::ONE; 2], 1),
        Err(Error::Locator(1))
    );
    assert_eq!(
        CyclicCode::<Gf<16>>::bch(15, 0..9).err(),
        no_message(15, 15)
    );

    let code = MdsCode::<Gf<16>>::cyclic(15, 1..5)?;
    assert_eq!(code.shortened(11).err(), no_message(4, 4));
    assert!(matches!(
        code.punctured(usize::MAX),
        Err(Error::TooManyErasures { .. })
    ));
    assert_eq!(code.extended()?.extended(), Err(Error::NotExtensible));
    assert_eq!(code.permuted(&[3; 15]), Err(Error::Position(3)));

    let bch = CyclicCode::<Gf<16>>::bch(15, 1..5)?;
    assert_eq!(bch.shortened(7).err(), no_message(8, 8));
    assert_eq!(
        bch.punctured(1)?.extended().err(),
        Some(Error::NotExtensible)
    );
    assert_eq!(
        CyclicCode::<Gf<16>>::bch(15, 0..3)?.extended().err(),
        Some(Error::NotExtensible)
    );
    Ok(())
}

#[test]
fn a_word_that_does_not_fit_the_code_is_refused() -> Result<(), Error> {
    let code = CyclicCode::<Gf<16>>::bch(15, 1..5)?;
    let mut word = [Gf::ZERO; 15];
    let (expected, actual) = (15, 14);
    assert_eq!(
        code.decode(&word[1..], &[]),
        Err(Error::Length { expected, actual })
    );
    assert_eq!(code.decode(&word, &[15]), Err(Error::Position(15)));
    assert_eq!(code.decode(&word, &[2, 2]), Err(Error::Position(2)));
    let (erasures, checks) = (5, 4);
    assert_eq!(
        code.decode(&word, &[0, 1, 2, 3, 4]),
        Err(Error::TooManyErasures { erasures, checks })
    );
    word[6] = Gf::ONE;
    assert_eq!(
        code.message(&word, Encoding::Systematic),
        Err(Error::Undecodable)
    );
    word[6] = Gf::exp(1);
    assert_eq!(code.decode(&word, &[]), Err(Error::Symbol(6)));
    assert_eq!(
        code.encode(&word[..7], Encoding::Systematic),
        Err(Error::Symbol(6))
    );
    Ok(())
}

#[test]
fn a_sample_that_is_not_a_number_is_refused_unless_it_is_erased() -> Result<(), Error> {
    let code = MdsCode::<Complex64>::cyclic(8, 3..6)?;
    let mut word = [Complex64::ONE; 8];
    word[2].im = f64::NAN;
    assert!(!code.is_codeword(&word));
    assert_eq!(code.decode(&word, &[]), Err(Error::Symbol(2)));
    assert!((code.decode(&word, &[2])?.codeword[2] - 1.0).norm() < 1e-12);
    Ok(())
}

#[test]
fn options_that_do_not_suit_the_code_are_refused() -> Result<(), Error> {
    let code = MdsCode::on_locators(&[1.0, 2.0, 3.0].map(Complex64::from), 2)?;
    let word = [Complex64::ZERO; 3];
    let extension = code
        .with_algorithms(Solver::Euclid, Evaluation::RecursiveExtension)
        .decode(&word, &[]);
    assert_eq!(extension, Err(Error::NotCyclic));
    assert_eq!(
        code.decode_by_reliability(&word, &[1.0; 3], 0.0, 1),
        Err(Error::OutOfRange(0.0))
    );
    assert_eq!(
        code.decode_by_reliability(&word, &[1.0, -1.0, 1.0], 1.0, 1),
        Err(Error::Symbol(1))
    );
    assert_eq!(code.with_tolerance(1.0), Err(Error::OutOfRange(1.0)));
    let long = MdsCode::cyclic(128, 56..72)?.decode_by_differences(&[Complex64::ZERO; 128]);
    assert_eq!(long, Err(Error::SearchTooLarge));
    assert_eq!(
        MdsCode::<Gf<8>>::cyclic(7, 0..2)?.probabilities(1.5),
        Err(Error::OutOfRange(1.5))
    );
    Ok(())
}

#[test]
fn extreme_values_give_a_codeword_or_an_error() -> Result<(), Error> {
    let rng = &mut Rng::with_seed(1);
    let sizes = [0.0, 0.0, 0.0, 1.0, -1.0, 5e-324, 1e-170, 1e160, f64::MAX];
    for _ in 0..1500 {
        let length = rng.usize(1..8);
        let code = MdsCode::cyclic(length, 1..rng.usize(1..=length))?;
        let word: Vec<Complex64> = (0..length)
            .map(|_| sizes[rng.usize(..sizes.len())].into())
            .collect();
        let erasures = &[0][..rng.usize(..2)];
        let decoders = SOLVERS
            .iter()
            .flat_map(|&solver| EVALUATIONS.map(|how| (solver, how)));
        let results = decoders
            .map(|(solver, how)| code.with_algorithms(solver, how).decode(&word, erasures))
            .chain([
                code.decode_by_differences(&word),
                code.decode_by_reliability(&word, &vec![5.0; length], 0.1, 1),
            ]);
        for decoded in results.flatten() {
            assert!(code.is_codeword(&decoded.codeword), "{word:?}");
        }
        if let Ok(positions) = code.least_change_positions(&word) {
            assert_eq!(positions.len(), code.distance() - 1);
        }
    }
    Ok(())
}

#[test]
fn an_empty_syndrome_has_no_errors_and_no_condition_number() {
    let none: [Gf<8>; 0] = [];
    assert_eq!(key::peterson(&none, 0.0), [Gf::ONE]);
    assert_eq!(key::berlekamp_massey(&none, 0.0), [Gf::ONE]);
    assert_eq!(key::euclid(&none, 0.0).unwrap().locator, [Gf::ONE]);
    assert_eq!(key::euclid_shifted(&none, 0, 0.0), None);
    assert_eq!(key::condition_bounds(&none), None);
}
