//! The Fourier transform of any field.

use super::field::integer;
use super::polynomial::evaluate;
use super::{Error, Field};

/// The Mattson-Solomon transform: Aᵢ = a(αⁱ), where α is the root of unity of the word's length.
///
/// Over the complex numbers it is the DFT. A word of a cyclic code has zeros at the code's parity
/// frequencies. It takes n² steps.
pub fn mattson_solomon<F: Field>(word: &[F]) -> Result<Vec<F>, Error> {
    let roots = roots_of_unity(word.len())?;
    Ok(roots.into_iter().map(|x| evaluate(word, x)).collect())
}

/// The word with this spectrum: aᵢ = A(α⁻ⁱ)/n.
///
/// With a message at the frequencies that are not parity, this is a non-systematic encoder.
pub fn inverse_mattson_solomon<F: Field>(spectrum: &[F]) -> Result<Vec<F>, Error> {
    let mut word = mattson_solomon(spectrum)?;
    word[1..].reverse();
    let length = integer(word.len());
    Ok(word.into_iter().map(|symbol| symbol / length).collect())
}

/// α⁰, α¹ … for the α of this order. There is at least one.
pub(super) fn roots_of_unity<F: Field>(order: usize) -> Result<Vec<F>, Error> {
    let roots = (0..order.max(1)).map(|power| F::root_of_unity(order, power));
    let roots: Option<_> = roots.collect();
    roots.ok_or(Error::NoRootOfUnity(order))
}
