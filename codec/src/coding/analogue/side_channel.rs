//! A payload in the syndrome.

use super::least_squares::set_check;
use crate::coding::error::{check_length, check_symbols};
use crate::coding::field::dot;
use crate::coding::{Complex64, Error, MdsCode};

/// Carries n − k values in a signal of n samples, as its syndrome under a keyed permutation of a
/// code's columns.
///
/// **This is hiding, not encryption.** The scheme is linear, so enough signals with known payloads
/// give the checks away, and the key's generator is not cryptographic. A check that weighs all
/// positions alike, as frequency 0 does, is the same under every key. Encrypt a secret first.
///
/// The checks are scaled to unit length, so noise in the signal reaches the payload at its own
/// level. Embedding is the least change that sets them. It is spread over all samples, and has the
/// payload's energy plus about (n − k)/n of the signal's.
///
/// ```
/// use clickmend_codec::coding::{Complex64, MdsCode, SideChannel};
///
/// let channel = SideChannel::new(&MdsCode::cyclic(32, 15..17)?, 1234);
/// let payload = [0.25, -0.5].map(Complex64::from);
/// let signal = channel.embed(&[Complex64::ONE; 32], &payload)?;
/// assert!((channel.extract(&signal)?[1] - payload[1]).norm() < 1e-12);
/// # Ok::<(), clickmend_codec::coding::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SideChannel {
    code: MdsCode<Complex64>,
    checks: Vec<Vec<Complex64>>,
}

impl SideChannel {
    /// A key gives the same permutation on every platform and in every release.
    pub fn new(code: &MdsCode<Complex64>, mut key: u64) -> Self {
        let mut code = code.clone();
        for last in (1..code.length()).rev() {
            let other = (split_mix(&mut key) % (last as u64 + 1)) as usize;
            code.locators.swap(last, other);
            code.weights.swap(last, other);
        }
        let checks = code.orthonormal_checks(&[]);
        Self { code, checks }
    }

    /// The signal nearest to `cover` that carries the payload.
    pub fn embed(
        &self,
        cover: &[Complex64],
        payload: &[Complex64],
    ) -> Result<Vec<Complex64>, Error> {
        let mut signal = self.code.received(cover, &[])?;
        check_length(self.checks.len(), payload.len())?;
        check_symbols(payload, |value| value.is_finite())?;
        for (check, &value) in self.checks.iter().zip(payload) {
            set_check(&mut signal, check, value);
        }
        Ok(signal)
    }

    /// The payload that a signal carries.
    pub fn extract(&self, signal: &[Complex64]) -> Result<Vec<Complex64>, Error> {
        let signal = self.code.received(signal, &[])?;
        Ok(self
            .checks
            .iter()
            .map(|check| dot(check, &signal))
            .collect())
    }
}

/// The SplitMix64 generator. It is part of the format, so no dependency may change it.
fn split_mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}
