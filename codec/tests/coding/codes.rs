//! Fields, the transform, and how codes relate to one another.

use clickmend_codec::coding::{
    Complex64, CyclicCode, Encoding, Error, Gf, MdsCode, inverse_mattson_solomon, mattson_solomon,
};
use fastrand::Rng;
use rustfft::FftPlanner;

use crate::words::{Random, every_word, gap, random_word, weight};

fn assert_is_a_field<F: Random>() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..500 {
        let [a, b, c] = [(); 3].map(|()| F::random(rng));
        assert_eq!(a * (b + c), a * b + a * c);
        assert_eq!((a - b) + b, a);
        assert_eq!(a + -a, F::ZERO);
        assert!(b == F::ZERO || a / b * b == a);
    }
}

#[test]
fn galois_fields_of_every_shape_obey_the_field_laws() {
    assert_is_a_field::<Gf<2>>();
    assert_is_a_field::<Gf<7, 11>>();
    assert_is_a_field::<Gf<125>>();
    assert_is_a_field::<Gf<929>>();
    assert_is_a_field::<Gf<4096, 0x1053>>();
}

#[test]
fn the_modulus_chooses_the_primitive_element() {
    assert_eq!(Gf::<7, 11>::exp(1).value(), 3); // x + 4
    assert_eq!(Gf::<256>::exp(8).value(), 0x1d);
    assert_eq!(Gf::<256, 0x187>::exp(8).value(), 0x87);
    assert_eq!(Gf::<16>::new(16), None);
}

#[test]
fn the_complex_mattson_solomon_transform_is_the_dft() -> Result<(), Error> {
    let word: Vec<Complex64> = random_word(30, &mut Rng::with_seed(2));
    let mut bins = word.clone();
    FftPlanner::new().plan_fft_forward(30).process(&mut bins);
    assert!(gap(&mattson_solomon(&word)?, &bins) < 1e-12);
    assert!(
        gap(
            &MdsCode::cyclic(30, 11..17)?.syndrome(&word)?,
            &bins[11..17]
        ) < 1e-12
    );
    Ok(())
}

fn assert_all_encoders_share_one_code<F: Random>() -> Result<(), Error> {
    let (mds, cyclic) = (
        MdsCode::<F>::cyclic(12, 3..7)?,
        CyclicCode::reed_solomon(12, 3..7)?,
    );
    let message = random_word(8, &mut Rng::with_seed(3));
    let systematic = mds.encode(&message)?;
    assert_eq!(systematic[4..], message);
    assert!(gap(&cyclic.encode(&message, Encoding::Systematic)?, &systematic) < 1e-9);

    let product = cyclic.encode(&message, Encoding::NonSystematic)?;
    assert!(mds.is_codeword(&product));
    assert!(
        gap(
            &cyclic.message(&product, Encoding::NonSystematic)?,
            &message
        ) < 1e-9
    );

    let spectrum = [&message[..3], &[F::ZERO; 4], &message[3..]].concat();
    let spectral = inverse_mattson_solomon(&spectrum)?;
    assert!(mds.is_codeword(&spectral));
    assert!(gap(&mattson_solomon(&spectral)?, &spectrum) < 1e-9);

    assert!(gap(&mds.punctured(2)?.encode(&message)?, &systematic[2..]) < 1e-9);
    let extended = mds.extended()?.encode(&message)?;
    assert!(gap(&extended[1..], &systematic) < 1e-9);
    assert!(
        gap(
            &cyclic.extended()?.encode(&message, Encoding::Systematic)?,
            &extended
        ) < 1e-9
    );
    let shortened = mds.shortened(3)?.encode(&message[..5])?;
    assert!(mds.is_codeword(&[&shortened[..], &[F::ZERO; 3]].concat()));
    Ok(())
}

#[test]
fn all_encoders_and_modifications_share_one_code() -> Result<(), Error> {
    assert_all_encoders_share_one_code::<Gf<25>>()?;
    assert_all_encoders_share_one_code::<Complex64>()
}

#[test]
fn extending_a_binary_bch_code_makes_its_distance_even() -> Result<(), Error> {
    let distance = |code: &CyclicCode<Gf<16>>| {
        let codewords = every_word(7, 2)
            .into_iter()
            .flat_map(|m| code.encode(&m, Encoding::Systematic));
        codewords.skip(1).map(|codeword| weight(&codeword)).min()
    };
    let code = CyclicCode::bch(15, 1..5)?;
    assert_eq!(distance(&code), Some(5));
    assert_eq!(distance(&code.extended()?), Some(6));
    assert_eq!(distance(&code.punctured(1)?), Some(4));
    Ok(())
}

#[test]
fn a_long_complex_code_takes_spread_parity_without_losing_precision() -> Result<(), Error> {
    let code = MdsCode::<Complex64>::cyclic(1024, 384..640)?;
    let parity: Vec<_> = (0..1024).step_by(4).collect();
    let codeword = code.fill_erasures(&random_word(1024, &mut Rng::with_seed(4)), &parity)?;
    assert!(
        gap(
            &mattson_solomon(&codeword)?[384..640],
            &[Complex64::ZERO; 256]
        ) < 1e-9
    );
    Ok(())
}
