//! Values as the sources print them. `docs/coding.md` names the sources.

use clickmend_codec::coding::{
    Complex64, CyclicCode, Encoding, Error, Field, Gf, MdsCode, Solver, key_equation as key,
    mattson_solomon,
};

use crate::words::{EVALUATIONS, SOLVERS, digits, gap, powers};

type Outcome = Result<(), Error>;

fn highest_first<const Q: usize>(bits: &str) -> Vec<Gf<Q>> {
    digits(bits).into_iter().rev().collect()
}

#[test]
fn the_complex_5_3_3_code_corrects_its_last_symbol() -> Outcome {
    let c = Complex64::new;
    let locators = [
        c(0.0, 0.0),
        c(1.0, 0.0),
        c(0.0, 1.0),
        c(-1.0, 0.0),
        c(0.0, -1.0),
    ];
    let code = MdsCode::on_locators(&locators, 2)?;
    let sent = code.encode(&[c(0.11, 0.98), c(-0.22, -0.88), c(0.33, 0.78)])?;
    assert!(gap(&sent[..2], &[c(-0.2, -0.22), c(-0.02, -0.66)]) < 1e-14);

    let received = [&sent[..4], &[c(0.4, 0.9)]].concat();
    assert!(gap(&code.syndrome(&received)?, &[c(0.07, 0.12), c(0.12, -0.07)]) < 1e-14);
    let decoded = code.decode(&received, &[])?;
    assert_eq!(decoded.errors, [4]);
    assert!(gap(&decoded.codeword, &sent) < 1e-14);

    // The paper's root of unity is the conjugate of the library's, which reverses the order.
    let extended = MdsCode::cyclic(4, 1..2)?.extended()?;
    assert!(extended.permuted(&[0, 1, 4, 3, 2])?.is_codeword(&sent));
    Ok(())
}

#[test]
fn the_binary_15_10_4_code_fills_three_erasures() -> Outcome {
    let (received, erasures) = (digits("?1011?10?111000"), [5, 0, 8]);
    let sent = digits::<16, 0>("010110101111000");
    let bch = CyclicCode::<Gf<16>>::bch(15, 13..16)?;
    assert_eq!(bch.generator(), digits("110101")); // (1 + x³ + x⁴)(1 + x)
    assert_eq!((bch.dimension(), bch.designed_distance()), (10, 4));
    assert_eq!(bch.decode(&received, &erasures)?.codeword, sent);

    // The paper's check polynomials weigh position i with their coefficient of x^(15 − i).
    let locators: Vec<_> = (0..15).map(|i| Gf::exp(15 - i)).collect();
    let code = MdsCode::on_locators(&locators, 3)?;
    let mut checks = code.echelon_checks(&erasures)?;
    checks.iter_mut().for_each(|check| check[1..].reverse());
    assert_eq!(
        checks[1],
        powers("z5 z8 z4 z12 z2 1 z7 z6 z z13 0 z14 z3 z9 z11")
    );
    // Misprint: h₃ in (11.15) has α¹⁰·x⁸, but the product of α and α² is α³.
    assert_eq!(
        checks[2],
        powers("0 z12 z12 z11 z3 z10 z5 1 z3 z5 0 z11 z14 1 z14")
    );
    assert_eq!(code.fill_erasures(&received, &erasures)?, sent);
    Ok(())
}

/// The code of the chapter's examples 8.7 to 8.13, and the error pattern of most of them.
fn code_7_3_5() -> MdsCode<Gf<8>> {
    MdsCode::cyclic(7, 0..4).unwrap()
}
const ERRORS: &str = "0 z5 0 0 0 z6 0";
const SYNDROME: &str = "z z3 z6 z3";
const LOCATOR: &str = "1 z6 z6";

#[test]
fn example_8_7_locates_two_errors_and_refuses_three() -> Outcome {
    let code = code_7_3_5();
    let syndrome = code.syndrome(&powers(ERRORS))?;
    assert_eq!(syndrome, powers(SYNDROME));
    assert_eq!(key::peterson(&syndrome, 0.0), powers(LOCATOR));
    assert_eq!(code.chien_search(&powers(LOCATOR))?, [1, 5]);

    let overloaded = powers("z z5 0 0 0 z6 0");
    let syndrome = code.syndrome(&overloaded)?;
    assert_eq!(syndrome, powers("0 1 z5 1"));
    let locator = key::peterson(&syndrome, 0.0);
    assert_eq!(locator, powers("1 z5 z"));
    assert_eq!(code.chien_search(&locator), Err(Error::Undecodable));
    assert_eq!(code.decode(&overloaded, &[]), Err(Error::Undecodable));
    Ok(())
}

#[test]
fn example_8_8_extends_the_syndrome_to_the_errors_spectrum() -> Outcome {
    let spectrum = key::recursive_extension(&powers::<8>(SYNDROME), &powers(LOCATOR), 7);
    assert_eq!(spectrum, powers("z z3 z6 z3 z3 0 z2"));
    assert_eq!(spectrum, mattson_solomon(&powers(ERRORS))?);
    Ok(())
}

#[test]
fn examples_8_8_and_8_9_find_the_same_error_values() -> Outcome {
    // Misprint: the sums for T₀ and T₁ name S₁ and S₂, but use the values of S₀ and S₁.
    assert_eq!(
        key::evaluator(&powers::<8>(SYNDROME), &powers(LOCATOR)),
        powers("z z")
    );
    for evaluation in EVALUATIONS {
        let decoded = code_7_3_5()
            .with_algorithms(Solver::Peterson, evaluation)
            .decode(&powers(ERRORS), &[])?;
        assert_eq!(decoded.codeword, [Gf::ZERO; 7]);
        assert_eq!(decoded.errors, [1, 5]);
    }
    Ok(())
}

/// Each row of a table of Berlekamp-Massey is a discrepancy and a locator.
fn assert_steps<const Q: usize>(syndrome: &str, table: &[(&str, &str)]) {
    let steps = key::berlekamp_massey_steps(&powers::<Q>(syndrome), 0.0);
    assert_eq!(steps.len(), table.len());
    for (step, (discrepancy, locator)) in steps.iter().zip(table) {
        assert_eq!([step.discrepancy], *powers(discrepancy));
        assert_eq!(step.locator, powers(locator));
    }
}

#[test]
fn example_8_10_takes_the_printed_steps_of_berlekamp_massey() {
    let table = [
        ("z", "1 0"),
        ("z3", "1 z2"),
        ("z", "1 z2 1"),
        ("z", LOCATOR),
    ];
    assert_steps::<8>(SYNDROME, &table);
}

#[test]
fn example_8_11_gives_locator_and_evaluator_by_the_first_euclid() {
    let solution = key::euclid(&powers::<8>(SYNDROME), 0.0).unwrap();
    assert_eq!(solution.locator, powers(LOCATOR));
    // Misprint: T is given as −z·t₂, but it is −z·r₂.
    assert_eq!(solution.evaluator, powers("z z"));
}

#[test]
fn example_8_12_gives_locator_and_shifted_evaluator_by_the_second_euclid() -> Outcome {
    let solution = key::euclid_shifted(&powers::<8>(SYNDROME), 7, 0.0).unwrap();
    assert_eq!(solution.locator, powers(LOCATOR));
    // Misprint: Tₛ is given as z³ + z·x, but z·(z·x + z²) is z³ + z²·x.
    assert_eq!(solution.evaluator, powers("z3 z2"));
    let shifted_errors = code_7_3_5().syndrome(&powers("0 z2 0 0 0 z5 0"))?;
    assert_eq!(
        solution.evaluator,
        key::evaluator(&shifted_errors, &solution.locator)
    );
    Ok(())
}

#[test]
fn example_8_13_corrects_an_error_and_two_erasures() -> Outcome {
    let (code, sent) = (code_7_3_5(), powers("z5 z3 z2 z z4 z6 1"));
    assert_eq!(mattson_solomon(&sent)?, powers("0 0 0 0 1 z z2"));
    for evaluation in EVALUATIONS {
        let received = powers("z5 ? z2 z ? z 1");
        let decoded = code
            .with_algorithms(Solver::default(), evaluation)
            .decode(&received, &[1, 4])?;
        assert_eq!((&decoded.codeword, decoded.errors), (&sent, vec![5]));
    }

    let syndrome = code.syndrome(&powers("z5 ? z2 z ? ? 1"))?;
    let locator = powers("1 z3 z4 z3");
    assert_eq!(code.chien_search(&locator)?, [1, 4, 5]);
    assert_eq!(
        key::recursive_extension(&syndrome, &locator, 7),
        powers("0 z z2 0 z3 z z5")
    );
    assert_eq!(key::evaluator(&syndrome, &locator), powers("0 z z"));
    Ok(())
}

#[test]
fn example_8_14_locates_three_two_and_one_errors() -> Outcome {
    let bch = CyclicCode::<Gf<16>>::bch(15, 1..7)?;
    assert_eq!(bch.generator(), highest_first("10100110111"));
    for (word, syndrome, locator, errors) in [
        (
            "100010000010000",
            "z8 z z12 z2 1 z9",
            "1 z8 z13 z14",
            &[0, 4, 10][..],
        ),
        ("100010000000000", "z z2 z11 z4 z10 z7", "1 z z4", &[0, 4]),
        ("000010000000000", "z4 z8 z12 z z5 z9", "1 z4", &[4]),
    ] {
        let (word, syndrome) = (digits(word), powers::<16>(syndrome));
        assert_eq!(MdsCode::cyclic(15, 1..7)?.syndrome(&word)?, syndrome);
        assert_eq!(key::peterson(&syndrome, 0.0), powers(locator));
        assert_eq!(bch.decode(&word, &[])?.errors, errors);
    }
    Ok(())
}

#[test]
fn example_8_15_has_no_discrepancy_in_the_later_odd_steps() {
    let table = [
        ("z8", "1 0"),
        ("z", "1 z8"),
        ("z8", "1 z8 1"),
        ("0", "1 z8 1"),
        ("z14", "1 z8 z13 z14"),
        ("0", "1 z8 z13 z14"),
    ];
    assert_steps::<16>("z8 z z12 z2 1 z9", &table);
}

#[test]
fn example_8_2_has_the_printed_reed_solomon_generator() -> Outcome {
    assert_eq!(
        CyclicCode::<Gf<8>>::reed_solomon(7, 1..3)?.generator(),
        powers("z3 z4 1")
    );
    Ok(())
}

/// The dimension and the correctable errors of the first BCH codes of a field's primitive length.
fn bch_parameters<const Q: usize>(count: usize) -> Vec<(usize, usize)> {
    let mut t = 0;
    let next = |_| {
        let code = CyclicCode::<Gf<Q>>::bch(Q - 1, 1..2 * t + 3).unwrap();
        t = code.designed_distance() / 2;
        (code.dimension(), t)
    };
    (0..count).map(next).collect()
}

#[test]
fn bch_codes_have_the_parameters_of_table_8_2() {
    assert_eq!(bch_parameters::<8>(1), [(4, 1)]);
    assert_eq!(bch_parameters::<16>(4), [(11, 1), (7, 2), (5, 3), (1, 7)]);
    assert_eq!(
        bch_parameters::<32>(5),
        [(26, 1), (21, 2), (16, 3), (11, 5), (6, 7)]
    );
    assert_eq!(
        bch_parameters::<64>(11)[4..],
        [
            (36, 5),
            (30, 6),
            (24, 7),
            (18, 10),
            (16, 11),
            (10, 13),
            (7, 15)
        ]
    );
    assert_eq!(
        bch_parameters::<128>(17)[13..],
        [(29, 21), (22, 23), (15, 27), (8, 31)]
    );
    assert_eq!(
        bch_parameters::<256>(18)[14..],
        [(139, 15), (131, 18), (123, 19), (115, 21)]
    );
    // Misprint: (511, 367) is listed with t = 16, but z³³ and z³⁴ are conjugates of z¹⁷.
    assert_eq!(
        bch_parameters::<512>(18)[15..],
        [(367, 17), (358, 18), (349, 19)]
    );
    assert_eq!(bch_parameters::<1024>(17)[15..], [(863, 16), (858, 17)]);
}

fn octal_generator<const Q: usize, const MODULUS: usize>(t: usize) -> String {
    let code = CyclicCode::<Gf<Q, MODULUS>>::bch(Q - 1, 1..2 * t + 1).unwrap();
    let digit = |bits: &[Gf<Q, MODULUS>]| bits.iter().rfold(0, |sum, bit| 2 * sum + bit.value());
    let digits = code.generator().chunks(3).rev().map(digit);
    digits.map(|digit| digit.to_string()).collect()
}

#[test]
fn bch_codes_have_the_generators_of_table_8_3() {
    assert_eq!(octal_generator::<8, 0>(1), "13");
    assert_eq!(octal_generator::<16, 0>(2), "721");
    assert_eq!(octal_generator::<32, 0>(7), "313365047");
    assert_eq!(octal_generator::<64, 0>(10), "1363026512351725");
    assert_eq!(
        octal_generator::<128, 0o211>(13),
        "54446512523314012421501421"
    );
    assert_eq!(
        octal_generator::<256, 0>(18),
        "215713331471510151261250277442142024165471"
    );
}

#[test]
fn gf_16_has_the_lectures_cosets_and_minimal_polynomials() {
    for (coset, polynomial) in [
        (&[1, 2, 4, 8][..], "10011"),
        (&[3, 6, 12, 9], "11111"),
        (&[5, 10], "111"),
        (&[7, 14, 13, 11], "11001"),
    ] {
        assert_eq!(Gf::<16>::cyclotomic_coset(coset[0]), coset);
        assert_eq!(
            Gf::<16>::exp(coset[0]).minimal_polynomial(),
            highest_first(polynomial)
        );
    }
}

#[test]
fn the_lectures_15_7_word_has_two_errors() -> Outcome {
    let received = digits::<16, 0>("011111011001011");
    let syndrome = MdsCode::cyclic(15, 1..5)?.syndrome(&received)?;
    assert_eq!([syndrome[0], syndrome[2]], *powers("z12 z7"));
    // Misprint: S₃/S₁ is written α⁷/α¹³, but S₁ is α¹², which gives the printed constant α¹³.
    assert_eq!(key::peterson(&syndrome, 0.0), powers("1 z12 z13"));
    let decoded = CyclicCode::bch(15, 1..5)?.decode(&received, &[])?;
    assert_eq!(decoded.codeword, digits("011011011011011"));
    assert_eq!(decoded.errors, [3, 10]);
    Ok(())
}

#[test]
fn the_qr_format_code_corrects_errors_and_erasures() -> Outcome {
    let code = CyclicCode::<Gf<16>>::bch(15, 1..7)?;
    let sent = code.encode(&highest_first("11011"), Encoding::Systematic)?;
    assert_eq!(sent, highest_first("110111000010100"));
    for (word, erasures) in [("100111000110100", &[][..]), ("100?11?00110100", &[8, 11])] {
        for solver in SOLVERS {
            let decoded = code
                .with_algorithms(solver, EVALUATIONS[0])
                .decode(&highest_first(word), erasures)?;
            assert_eq!(decoded.codeword, sent);
        }
    }
    Ok(())
}

#[test]
fn pocsags_code_multiplies_the_message_by_its_generator() -> Outcome {
    let code = CyclicCode::<Gf<32>>::bch(31, 1..5)?;
    let message = highest_first("101101110111101111101");
    let sent = code.encode(&message, Encoding::NonSystematic)?;
    assert_eq!(sent, highest_first("1100111010010111101011101110101"));
    assert_eq!(code.message(&sent, Encoding::NonSystematic)?, message);
    Ok(())
}
