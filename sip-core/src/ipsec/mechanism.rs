//! The `ipsec-3gpp` entries of Security-Client and Security-Server (TS 33.203 annex H).

use std::fmt;
use std::str::FromStr;

use crate::message::Params;

/// An integrity algorithm with a cipher.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Suite {
    /// AES-GCM, which needs no other integrity.
    AesGcm,
    /// HMAC-SHA-1-96 with AES-CBC.
    Sha1AesCbc,
    /// HMAC-MD5-96 with AES-CBC, for old cores.
    Md5AesCbc,
    /// HMAC-SHA-1-96 with no encryption.
    Sha1Null,
    /// HMAC-MD5-96 with no encryption.
    Md5Null,
}

impl Suite {
    /// Every suite, the strongest first.
    pub const ALL: &[Self] =
        &[Self::AesGcm, Self::Sha1AesCbc, Self::Md5AesCbc, Self::Sha1Null, Self::Md5Null];

    /// The values of `alg` and `ealg`.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::AesGcm => ("null", "aes-gcm"),
            Self::Sha1AesCbc => ("hmac-sha-1-96", "aes-cbc"),
            Self::Md5AesCbc => ("hmac-md5-96", "aes-cbc"),
            Self::Sha1Null => ("hmac-sha-1-96", "null"),
            Self::Md5Null => ("hmac-md5-96", "null"),
        }
    }

    fn named(alg: &str, ealg: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|suite| {
            let names = suite.names();
            names.0.eq_ignore_ascii_case(alg) && names.1.eq_ignore_ascii_case(ealg)
        })
    }
}

/// As `hmac-sha-1-96/aes-cbc`, or `aes-gcm`.
impl fmt::Display for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.names() {
            ("null", ealg) => f.write_str(ealg),
            (alg, ealg) => write!(f, "{alg}/{ealg}"),
        }
    }
}

/// The name of a suite that we do not have.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("an IPsec algorithm is aes-gcm, or hmac-sha-1-96 or hmac-md5-96 with /aes-cbc or /null")]
#[non_exhaustive]
pub struct UnknownSuite;

impl FromStr for Suite {
    type Err = UnknownSuite;

    fn from_str(name: &str) -> Result<Self, UnknownSuite> {
        let (alg, ealg) = name.split_once('/').unwrap_or(("null", name));
        Self::named(alg.trim(), ealg.trim()).ok_or(UnknownSuite)
    }
}

/// How ESP travels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// As IP protocol 50, in transport mode. That takes a raw socket.
    Transport,
    /// In UDP, in tunnel mode (TS 33.203 annex M, RFC 3948). That crosses a NAT.
    UdpTunnel,
}

impl Mode {
    fn name(self) -> &'static str {
        if self == Self::Transport { "trans" } else { "UDP-enc-tun" }
    }
}

/// One side's protected ports, each with the SPI of the association that leads to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Ports {
    /// `port-c`, from which it sends its requests.
    pub client: u16,
    /// `port-s`, at which it takes requests.
    pub server: u16,
    /// `spi-c`.
    pub client_spi: u32,
    /// `spi-s`.
    pub server_spi: u32,
}

/// One entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mechanism {
    /// The algorithms.
    pub suite: Suite,
    /// The mode.
    pub mode: Mode,
    /// The ports of whoever wrote it.
    pub ports: Ports,
}

impl Mechanism {
    /// The entries of a header that are complete and that we can carry out, by falling `q`.
    pub fn read_all<'a>(entries: impl IntoIterator<Item = &'a str>) -> Vec<Self> {
        let mut all: Vec<_> = entries.into_iter().filter_map(Self::read).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        all.into_iter().map(|each| each.1).collect()
    }

    fn read(entry: &str) -> Option<(f32, Self)> {
        let (name, params) = Params::split(entry);
        // Some servers write a parameter that has its default with no value.
        let or =
            |name, default| params.get(name).filter(|text| !text.is_empty()).unwrap_or(default);
        let mut modes = [Mode::Transport, Mode::UdpTunnel].into_iter();
        let mode = modes.find(|mode| mode.name().eq_ignore_ascii_case(or("mod", "trans")))?;
        let ports = Ports {
            client: params.parsed("port-c")?,
            server: params.parsed("port-s")?,
            client_spi: params.parsed("spi-c")?,
            server_spi: params.parsed("spi-s")?,
        };
        // In UDP, an SPI of zero would read as the marker of what is not ESP (RFC 3948 2.1).
        let usable = name.eq_ignore_ascii_case("ipsec-3gpp")
            && or("prot", "esp").eq_ignore_ascii_case("esp")
            && ports.client.min(ports.server) > 0
            && ports.client_spi.min(ports.server_spi) > 0
            && ports.client_spi != ports.server_spi;
        let suite = Suite::named(params.get("alg")?, or("ealg", "null"))?;
        usable.then_some((params.parsed("q").unwrap_or(0.0), Self { suite, mode, ports }))
    }
}

impl fmt::Display for Mechanism {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ((alg, ealg), mode) = (self.suite.names(), self.mode.name());
        let Ports { client, server, client_spi, server_spi } = self.ports;
        write!(
            f,
            "ipsec-3gpp;alg={alg};ealg={ealg};prot=esp;mod={mode};spi-c={client_spi};\
             spi-s={server_spi};port-c={client};port-s={server}"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PORTS: &str = "spi-c=0000004096;spi-s=4097;port-c=5100;port-s=6100";

    #[test]
    fn entries_are_read_in_any_case_with_their_defaults_and_by_q() {
        let entries = [
            format!("ipsec-3gpp;q=0.1;prot=;mod=;alg=hmac-md5-96;{PORTS}"),
            format!("IPSEC-3GPP; q=0.9; ALG=NULL; ealg=AES-GCM; mod=udp-enc-tun; {PORTS}"),
        ];
        let read = Mechanism::read_all(entries.iter().map(String::as_str));
        let kinds: Vec<_> = read.iter().map(|each| (each.suite, each.mode)).collect();
        assert_eq!(kinds, [(Suite::AesGcm, Mode::UdpTunnel), (Suite::Md5Null, Mode::Transport)]);
        assert_eq!((read[0].ports.client_spi, read[0].ports.server), (4096, 6100));
    }

    #[test]
    fn what_cannot_be_carried_out_is_passed_over() {
        let entries = [
            format!("ipsec-3gpp;alg=null;ealg=null;{PORTS}"),
            format!("ipsec-3gpp;alg=hmac-md5-96;ealg=des-ede3-cbc;{PORTS}"),
            format!("ipsec-3gpp;alg=hmac-md5-96;prot=ah;{PORTS}"),
            format!("ipsec-3gpp;alg=hmac-md5-96;mod=tun;{PORTS}"),
            format!("ipsec-3gpp;alg=hmac-md5-96;{}", PORTS.replace("6100", "0")),
            format!("ipsec-3gpp;alg=hmac-md5-96;{}", PORTS.replace("4097", "4096")),
            "tls;q=0.2".into(),
        ];
        assert_eq!(Mechanism::read_all(entries.iter().map(String::as_str)), []);
    }
}
