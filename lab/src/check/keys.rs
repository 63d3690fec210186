//! The keys that a tester can give, to have encrypted ESP read.

use std::collections::BTreeMap;

use sip_core::auth::AkaKeys;
use sip_core::ipsec::{Suite, Transform};

use crate::text;

/// The keys that decrypt ESP. Without any, ESP with null encryption is still read.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Keys {
    /// The phone's soft ISIM, which turns each captured challenge into keys.
    pub isim: Option<AkaKeys>,
    /// By SPI.
    pub(super) table: BTreeMap<u32, Transform>,
    /// Rows whose SPI is `*`.
    pub(super) for_any: Vec<Transform>,
}

/// Why a key table cannot be used. It never quotes a key.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyTableError {
    /// It is not text, or has no row.
    #[error("it holds no row of Wireshark's esp_sa table")]
    Empty,
    /// This line has this fault.
    #[error("line {0}: {1}")]
    Row(usize, &'static str),
}

impl Keys {
    /// Adds the rows of Wireshark's `esp_sa` table, which is what `--pcap-esp` writes.
    pub fn add_table(&mut self, file: &[u8]) -> Result<(), KeyTableError> {
        let text = text::decode(file).ok_or(KeyTableError::Empty)?;
        // A title or a comment has no separator, or starts with #.
        let is_row =
            |line: &str| line.contains([',', ';', '\t']) && !line.trim_start().starts_with('#');
        let mut rows = (1..)
            .zip(text.split_terminator('\n').flat_map(|line| line.trim_end().split('\r')))
            .filter(|each| is_row(each.1))
            .peekable();
        rows.peek().ok_or(KeyTableError::Empty)?;
        for (number, line) in rows {
            match row(line).map_err(|fault| KeyTableError::Row(number, fault))? {
                (Some(spi), transform) => _ = self.table.insert(spi, transform),
                (None, transform) => self.for_any.push(transform),
            }
        }
        Ok(())
    }
}

fn row(line: &str) -> Result<(Option<u32>, Transform), &'static str> {
    let line = line.to_ascii_lowercase();
    let fields: Vec<_> =
        line.split([',', ';', '\t']).map(|it| it.trim_matches([' ', '"'])).collect();
    let [_, _, _, spi, cipher, cipher_key, integrity, integrity_key, ..] = fields[..] else {
        return Err(
            "a row has eight fields: protocol, source, destination, SPI, and two algorithms with their keys",
        );
    };
    let spi = match spi.strip_prefix("0x") {
        _ if spi == "*" => Ok(None),
        Some(hex) => u32::from_str_radix(hex, 16).map(Some),
        None => spi.parse().map(Some),
    };
    let (is_cbc, is_null) = (cipher.starts_with("aes-cbc"), cipher == "null");
    let suite = match (integrity.starts_with("hmac-sha-1-96"), integrity.starts_with("hmac-md5-96"))
    {
        _ if cipher.starts_with("aes-gcm") => Suite::AesGcm,
        (true, _) if is_cbc => Suite::Sha1AesCbc,
        (true, _) if is_null => Suite::Sha1Null,
        (_, true) if is_cbc => Suite::Md5AesCbc,
        (_, true) if is_null => Suite::Md5Null,
        _ => {
            return Err(
                "the algorithms must be AES-GCM, or AES-CBC or NULL with HMAC-SHA-1-96 or HMAC-MD5-96",
            );
        }
    };
    let key = |text: &str| {
        hex::decode(text.trim_start_matches("0x")).map_err(|_| "a key must be hexadecimal")
    };
    let spi = spi.map_err(|_| "the SPI must be a number, as 0x1000")?;
    Ok((spi, Transform::with_keys(suite, key(cipher_key)?, key(integrity_key)?)))
}
