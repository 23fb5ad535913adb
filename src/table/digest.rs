//! Digests of bytes, and of values.

use std::fmt::{self, Debug, Display};
use std::io::Write;

use serde::{Deserialize, Serialize};

/// The hash is several times quicker on whole blocks of this size than on odd lengths.
const BLOCK: usize = 32 << 10;

/// A BLAKE3 hash.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest(pub [u8; 32]);

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        blake3::hash(bytes).into()
    }
}

impl From<blake3::Hash> for Digest {
    fn from(hash: blake3::Hash) -> Self {
        Self(hash.into())
    }
}

impl Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&blake3::Hash::from(self.0), f)
    }
}

/// Makes a digest of values. Writing to a vector cannot fail.
#[derive(Default)]
pub struct Digester {
    hasher: blake3::Hasher,
    gathered: Vec<u8>,
}

impl Digester {
    pub fn add(&mut self, value: impl Debug) -> &mut Self {
        let _ = writeln!(self.gathered, "{value:?}");
        self.hash_blocks();
        self
    }

    /// For what there is a great deal of.
    pub fn pack(&mut self, value: &impl Serialize) {
        let _ = postcard::to_io(value, &mut self.gathered);
        self.hash_blocks();
    }

    fn hash_blocks(&mut self) {
        let whole = self.gathered.len() / BLOCK * BLOCK;
        if whole > 0 {
            self.hasher.update(&self.gathered[..whole]);
            self.gathered.drain(..whole);
        }
    }

    pub fn finish(&self) -> Digest {
        self.hasher.clone().update(&self.gathered).finalize().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_over_many_blocks_have_the_digest_of_all_their_bytes() {
        let mut digester = Digester::default();
        let mut text = String::new();
        for number in 0..20_000 {
            digester.add(number);
            text += &format!("{number}\n");
        }
        assert_eq!(digester.finish(), Digest::of(text.as_bytes()));
    }
}
