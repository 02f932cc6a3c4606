//! Codes with a generator polynomial: BCH codes, and Reed-Solomon codes seen as such.

use std::collections::BTreeSet;
use std::ops::Range;

use super::error::{check_length, check_positions, check_symbols};
use super::field::dot;
use super::polynomial::{divide, from_roots, multiply, scaled};
use super::{Decoded, Error, Evaluation, Field, Gf, MdsCode, Solver};

/// How a message m becomes a multiple of the generator g.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// The codeword ends in the message, after the parity −(xⁿ⁻ᵏ·m mod g).
    Systematic,
    /// The codeword is the product m·g.
    NonSystematic,
}

/// The multiples of a generator polynomial, perhaps shortened, extended or punctured.
///
/// ```
/// use clickmend_codec::coding::{CyclicCode, Encoding, Field, Gf};
///
/// let code = CyclicCode::<Gf<32>>::bch(31, 1..5)?.extended()?;
/// assert_eq!((code.length(), code.dimension(), code.designed_distance()), (32, 21, 6));
///
/// let message = [Gf::ONE; 21];
/// let mut word = code.encode(&message, Encoding::Systematic)?;
/// word[20] = Gf::ZERO;
/// let decoded = code.decode(&word, &[])?;
/// assert_eq!(code.message(&decoded.codeword, Encoding::Systematic)?, message);
/// # Ok::<(), clickmend_codec::coding::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CyclicCode<F> {
    /// The code that decodes this one. It still has the punctured positions.
    parent: MdsCode<F>,
    generator: Vec<F>,
    in_alphabet: fn(&F) -> bool,
    extended: bool,
    punctured: usize,
}

impl<const Q: usize, const MODULUS: usize> CyclicCode<Gf<Q, MODULUS>> {
    /// The BCH code of the words over GF(p) that are zero at a run of frequencies in GF(`Q`).
    ///
    /// The length must divide `Q` − 1, and `1..2 * t + 1` is the usual run for t errors. If the
    /// frequencies after the run turn out to be zero as well, the decoder uses them too.
    pub fn bch(length: usize, parity_frequencies: Range<usize>) -> Result<Self, Error> {
        let mut parent = MdsCode::cyclic(length, parity_frequencies.clone())?;
        let first = parity_frequencies.start % length;
        let power = |offset| (first + offset) % length * ((Q - 1) / length);
        let (mut generator, mut roots) = (vec![Gf::ONE], BTreeSet::new());
        for power in (0..parent.checks).map(power) {
            if !roots.contains(&power) {
                roots.extend(Gf::<Q, MODULUS>::cyclotomic_coset(power));
                generator = multiply(&Gf::exp(power).minimal_polynomial(), &generator);
            }
        }
        parent.checks = (0..length)
            .take_while(|&i| roots.contains(&power(i)))
            .count();
        Self::new(parent, generator, |symbol| {
            usize::from(symbol.value()) < Gf::<Q, MODULUS>::CHARACTERISTIC
        })
    }
}

impl<F: Field> CyclicCode<F> {
    /// The codewords of [`MdsCode::cyclic`]. Over the complex numbers it is an analogue BCH code.
    pub fn reed_solomon(length: usize, parity_frequencies: Range<usize>) -> Result<Self, Error> {
        let parent = MdsCode::cyclic(length, parity_frequencies.clone())?;
        let generator = from_roots(parity_frequencies.map(|i| parent.locators[i % length]));
        Self::new(parent, generator, |symbol: &F| {
            symbol.magnitude().is_finite()
        })
    }

    fn new(
        parent: MdsCode<F>,
        generator: Vec<F>,
        in_alphabet: fn(&F) -> bool,
    ) -> Result<Self, Error> {
        let code = Self {
            parent,
            generator,
            in_alphabet,
            extended: false,
            punctured: 0,
        };
        code.shortened(0)
    }

    /// The code whose messages are `count` symbols shorter.
    pub fn shortened(&self, count: usize) -> Result<Self, Error> {
        let length = self.length().saturating_sub(count);
        let parity = self.length() - self.dimension();
        if parity >= length {
            return Err(Error::NoMessage { length, parity });
        }
        Ok(Self {
            parent: self.parent.shortened(count)?,
            ..self.clone()
        })
    }

    /// The codewords without their first `count` symbols, which the decoder takes as erased.
    pub fn punctured(&self, count: usize) -> Result<Self, Error> {
        let punctured = self.punctured.saturating_add(count);
        self.parent.check_erasure_count(punctured)?;
        Ok(Self {
            punctured,
            ..self.clone()
        })
    }

    /// The codewords with the parity symbol of [`MdsCode::extended`] in front.
    ///
    /// That symbol must lie in the alphabet, as it does if the parity frequencies start at 1.
    /// Extend a code before puncturing it.
    pub fn extended(&self) -> Result<Self, Error> {
        let parent = self.parent.extended()?;
        if self.punctured > 0 || !parent.weights.iter().all(self.in_alphabet) {
            return Err(Error::NotExtensible);
        }
        Ok(Self {
            parent,
            extended: true,
            ..self.clone()
        })
    }

    /// The symbols in a codeword, n.
    pub fn length(&self) -> usize {
        self.parent.length() - self.punctured
    }

    /// The symbols in a message, k.
    pub fn dimension(&self) -> usize {
        self.parent.length() + 1 - usize::from(self.extended) - self.generator.len()
    }

    /// The distance d that the decoder relies on. The true minimum distance may be larger.
    pub fn designed_distance(&self) -> usize {
        self.parent.distance() - self.punctured
    }

    /// The generator polynomial, which is monic.
    pub fn generator(&self) -> &[F] {
        &self.generator
    }

    /// The codeword of a message.
    pub fn encode(&self, message: &[F], encoding: Encoding) -> Result<Vec<F>, Error> {
        check_length(self.dimension(), message.len())?;
        check_symbols(message, self.in_alphabet)?;
        let mut word = match encoding {
            Encoding::Systematic => {
                let shifted = [&vec![F::ZERO; self.generator.len() - 1], message].concat();
                let (_, remainder) = divide(&shifted, &self.generator);
                [&scaled(&remainder, -F::ONE), message].concat()
            }
            Encoding::NonSystematic => multiply(message, &self.generator),
        };
        if self.extended {
            word.insert(0, -dot(&word, &self.parent.weights[1..]));
        }
        if !self.parent.is_codeword(&word) {
            return Err(Error::Precision);
        }
        Ok(word.split_off(self.punctured))
    }

    /// The message of a codeword. Any other word is [`Error::Undecodable`].
    pub fn message(&self, codeword: &[F], encoding: Encoding) -> Result<Vec<F>, Error> {
        let (word, erasures) = self.unpunctured(codeword, &[])?;
        let word = self.over_the_alphabet(self.parent.fill_erasures(&word, &erasures)?)?;
        let multiple = &word[usize::from(self.extended)..];
        Ok(match encoding {
            Encoding::Systematic => multiple[self.generator.len() - 1..].into(),
            Encoding::NonSystematic => divide(multiple, &self.generator).0,
        })
    }

    /// The same code, with other algorithms for [`decode`](Self::decode) than the defaults.
    #[must_use]
    pub fn with_algorithms(&self, solver: Solver, evaluation: Evaluation) -> Self {
        Self {
            parent: self.parent.with_algorithms(solver, evaluation),
            ..self.clone()
        }
    }

    /// Corrects any word with 2·errors + erasures < d, as [`MdsCode::decode`] does.
    pub fn decode(&self, word: &[F], erasures: &[usize]) -> Result<Decoded<F>, Error> {
        let (word, erasures) = self.unpunctured(word, erasures)?;
        let decoded = self.parent.decode(&word, &erasures)?;
        Ok(Decoded {
            codeword: self
                .over_the_alphabet(decoded.codeword)?
                .split_off(self.punctured),
            errors: decoded.errors.iter().map(|i| i - self.punctured).collect(),
        })
    }

    /// A word and its erasures as the parent sees them.
    fn unpunctured(&self, word: &[F], erasures: &[usize]) -> Result<(Vec<F>, Vec<usize>), Error> {
        check_length(self.length(), word.len())?;
        check_positions(self.length(), erasures)?;
        let mut word = word.to_vec();
        erasures.iter().for_each(|&i| word[i] = F::ZERO);
        check_symbols(&word, self.in_alphabet)?;
        let erasures = erasures.iter().map(|i| i + self.punctured);
        Ok((
            [vec![F::ZERO; self.punctured], word].concat(),
            (0..self.punctured).chain(erasures).collect(),
        ))
    }

    /// A codeword of the parent is one of this code if all its symbols lie in the alphabet.
    fn over_the_alphabet(&self, codeword: Vec<F>) -> Result<Vec<F>, Error> {
        check_symbols(&codeword, self.in_alphabet).or(Err(Error::Undecodable))?;
        Ok(codeword)
    }
}
