//! The textbook cases, computed by the coding library. `docs/coding.md` names the sources.

use std::fmt::Display;

use clickmend_codec::coding::{
    Complex64, CyclicCode, Encoding, Error, Field, Gf, MdsCode, key_equation as key,
};

fn main() -> Result<(), Error> {
    complex_code()?;
    binary_erasures()?;
    reed_solomon()?;
    binary_bch()?;
    bch_table::<16>()?;
    bch_table::<32>()?;
    bch_table::<64>()?;
    codes_in_use()
}

fn complex_code() -> Result<(), Error> {
    println!("The complex (5, 3, 3) code (analogue BCH codes, §5.1)");
    let show = |name, word: &[Complex64]| show(name, word.iter().map(|c| format!("{c:.2}")));
    let (c, one, j) = (Complex64::new, Complex64::ONE, Complex64::I);
    let code = MdsCode::on_locators(&[Complex64::ZERO, one, j, -one, -j], 2)?;
    let mut word = code.encode(&[c(0.11, 0.98), c(-0.22, -0.88), c(0.33, 0.78)])?;
    show("sent", &word);
    word[4] = c(0.4, 0.9);
    show("received", &word);
    show("syndrome", &code.syndrome(&word)?);
    show("decoded", &code.decode(&word, &[])?.codeword);
    Ok(())
}

fn binary_erasures() -> Result<(), Error> {
    println!("\nThree erasures in the binary (15, 10, 4) code (§5.2), lowest power first");
    let locators: Vec<_> = (0..15).map(|i| Gf::<16>::exp(15 - i)).collect();
    let code = MdsCode::on_locators(&locators, 3)?;
    let (received, erasures) = ("?1011?10?111000", [5, 0, 8]);
    show("received", received.chars());
    for check in code.echelon_checks(&erasures)? {
        show("echelon check", check);
    }
    show("filled", code.fill_erasures(&bits(received), &erasures)?);
    Ok(())
}

fn reed_solomon() -> Result<(), Error> {
    println!("\nThe (7, 3, 5) Reed-Solomon code (the chapter's examples 8.7 to 8.13)");
    let (z, zero) = (Gf::<8>::exp, Gf::ZERO);
    let code = MdsCode::cyclic(7, 0..4)?;
    let mut word = [zero, z(5), zero, zero, zero, z(6), zero];
    let syndrome = code.syndrome(&word)?;
    let locator = key::peterson(&syndrome, 0.0);
    show("8.7  errors", word);
    show("     syndrome", &syndrome);
    show("     locator", &locator);
    show("     positions", code.chien_search(&locator)?);
    word[0] = z(1);
    show("     with a third", code.decode(&word, &[]).err());
    show(
        "8.8  spectrum",
        key::recursive_extension(&syndrome, &locator, 7),
    );
    show("8.9  evaluator", key::evaluator(&syndrome, &locator));
    show_steps("8.10", &syndrome);
    for (example, solution) in [
        ("8.11", key::euclid(&syndrome, 0.0)),
        ("8.12", key::euclid_shifted(&syndrome, 7, 0.0)),
    ] {
        let solution = solution.ok_or(Error::Undecodable)?;
        show(&format!("{example} locator"), solution.locator);
        show("     evaluator", solution.evaluator);
    }
    let (received, erasures) = ([z(5), zero, z(2), z(1), zero, z(1), z(0)], [1, 4]);
    show("8.13 received", received);
    show("     erasures", erasures);
    show("     decoded", code.decode(&received, &erasures)?.codeword);
    Ok(())
}

fn binary_bch() -> Result<(), Error> {
    println!("\nThe binary (15, 5, 7) BCH code (examples 8.14 and 8.15)");
    let code = MdsCode::<Gf<16>>::cyclic(15, 1..7)?;
    let patterns = ["100010000010000", "100010000000000", "000010000000000"];
    for pattern in patterns {
        let syndrome = code.syndrome(&bits(pattern))?;
        let locator = key::peterson(&syndrome, 0.0);
        show("8.14 syndrome", &syndrome);
        show("     locator", &locator);
        show("     positions", code.chien_search(&locator)?);
    }
    show_steps("8.15", &code.syndrome(&bits(patterns[0]))?);
    Ok(())
}

fn bch_table<const Q: usize>() -> Result<(), Error> {
    println!(
        "\nThe binary BCH codes of length {} (tables 8.2 and 8.3)",
        Q - 1
    );
    let mut distance = 1;
    while distance < Q - 1 {
        let code = CyclicCode::<Gf<Q>>::bch(Q - 1, 1..distance + 2)?;
        distance = code.designed_distance();
        let generator = code.generator().iter();
        let generator = generator.rfold(0_u64, |sum, bit| 2 * sum + u64::from(bit.value()));
        println!(
            "  k = {:2}, t = {:2}, g = {generator:o}",
            code.dimension(),
            distance / 2
        );
    }
    Ok(())
}

fn codes_in_use() -> Result<(), Error> {
    println!("\nThe lecture's (15, 7) word, lowest power first");
    let received = "011111011001011";
    let decoded = CyclicCode::<Gf<16>>::bch(15, 1..5)?.decode(&bits(received), &[])?;
    println!("  {received} decodes to {}", text(&decoded.codeword));

    println!("\nThe (15, 5) code of QR symbols, highest power first");
    let code = CyclicCode::<Gf<16>>::bch(15, 1..7)?;
    show_encoding(&code, "11011", Encoding::Systematic)?;
    for received in ["100111000110100", "100?11?00110100"] {
        let word = reversed(received);
        let erasures: Vec<_> = word.match_indices('?').map(|(i, _)| i).collect();
        let decoded = code.decode(&bits(&word), &erasures)?;
        println!(
            "  {received} decodes to {}",
            reversed(&text(&decoded.codeword))
        );
    }

    println!("\nPOCSAG's (31, 21) code, not systematic, highest power first");
    let code = CyclicCode::<Gf<32>>::bch(31, 1..5)?;
    show_encoding(&code, "101101110111101111101", Encoding::NonSystematic)
}

fn show_encoding<const Q: usize>(
    code: &CyclicCode<Gf<Q>>,
    message: &str,
    encoding: Encoding,
) -> Result<(), Error> {
    let codeword = code.encode(&bits(&reversed(message)), encoding)?;
    println!("  {message} encodes to {}", reversed(&text(&codeword)));
    Ok(())
}

fn show_steps<F: Field + Display>(example: &str, syndrome: &[F]) {
    println!("  {example} Berlekamp-Massey");
    for step in key::berlekamp_massey_steps(syndrome, 0.0) {
        show(&format!("     Δ = {}", step.discrepancy), step.locator);
    }
}

fn show(name: &str, values: impl IntoIterator<Item = impl Display>) {
    let values: String = values
        .into_iter()
        .map(|value| format!(" {value:4}", value = value.to_string()))
        .collect();
    println!("  {name:18}{}", values.trim_end());
}

fn bits<const Q: usize>(text: &str) -> Vec<Gf<Q>> {
    let bit = |digit| if digit == '1' { Gf::ONE } else { Gf::ZERO };
    text.chars().map(bit).collect()
}

fn text(bits: &[impl ToString]) -> String {
    bits.iter().map(ToString::to_string).collect()
}

fn reversed(text: &str) -> String {
    text.chars().rev().collect()
}
