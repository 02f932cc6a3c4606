//! What the coding library refuses.

/// A code that does not exist, an argument that does not fit it, or a word beyond its reach.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No codeword lies within the decoder's reach of the word.
    #[error("the word cannot be decoded")]
    Undecodable,
    /// The code would have no message symbol left.
    #[error("{parity} parity symbols leave no message in a length of {length}")]
    NoMessage {
        /// The length that was asked for.
        length: usize,
        /// The parity symbols that it would need.
        parity: usize,
    },
    /// The field has no element of this order, so there is no cyclic code of this length.
    #[error("the field has no root of unity of order {0}")]
    NoRootOfUnity(usize),
    /// The locator at this position repeats an earlier one, or is not finite.
    #[error("locator {0} is repeated or not finite")]
    Locator(usize),
    /// The code cannot take another parity symbol.
    #[error("the code cannot be extended")]
    NotExtensible,
    /// Recursive extension was asked of a code that does not come from a cyclic one.
    #[error("the code's locators are not known to be roots of unity")]
    NotCyclic,
    /// A slice has the wrong length.
    #[error("there are {actual} values, but there must be {expected}")]
    Length {
        /// The length that the code needs.
        expected: usize,
        /// The length of the slice.
        actual: usize,
    },
    /// This position is repeated, or lies outside the word.
    #[error("position {0} is repeated or outside the word")]
    Position(usize),
    /// The value at this position is not finite, or is outside the code's alphabet.
    #[error("the value at position {0} is not one that the code can take")]
    Symbol(usize),
    /// More symbols were erased or punctured than the code has checks.
    #[error("{erasures} symbols are erased, but there are only {checks} checks")]
    TooManyErasures {
        /// The number of erased symbols.
        erasures: usize,
        /// The most that the code can fill.
        checks: usize,
    },
    /// A tolerance, a noise level or a probability is outside its range.
    #[error("{0} is out of range")]
    OutOfRange(f64),
    /// An exhaustive search was asked of a code that is too long for it.
    #[error("there are too many sets of positions to try")]
    SearchTooLarge,
    /// Rounding or overflow kept the result from being a codeword.
    #[error("the positions are too ill-conditioned for the field's precision")]
    Precision,
}

pub(super) fn check_length(expected: usize, actual: usize) -> Result<(), Error> {
    if actual != expected {
        return Err(Error::Length { expected, actual });
    }
    Ok(())
}

/// Refuses the first value that is not `allowed`.
pub(super) fn check_symbols<T>(values: &[T], allowed: impl Fn(&T) -> bool) -> Result<(), Error> {
    let refused = values.iter().position(|value| !allowed(value));
    refused.map_or(Ok(()), |position| Err(Error::Symbol(position)))
}

pub(super) fn check_positions(length: usize, positions: &[usize]) -> Result<(), Error> {
    let mut taken = vec![false; length];
    for &position in positions {
        match taken.get_mut(position) {
            Some(taken @ false) => *taken = true,
            _ => return Err(Error::Position(position)),
        }
    }
    Ok(())
}
