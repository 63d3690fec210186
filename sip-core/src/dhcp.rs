//! Finding the P-CSCFs by DHCP (TS 24.229 9.2.1; RFC 3361 and RFC 3319): the messages, and what
//! DHCP clients leave in their lease files.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use hickory_proto::rr::Name;
use hickory_proto::serialize::binary::{BinDecodable, BinDecoder};

use crate::message::Uri;

/// As an account's proxy, this stands for the servers that DHCP names.
pub const PROXY: &str = "sip:dhcp.invalid";

const MAX_SERVERS: usize = 8;
const COOKIE: [u8; 4] = [99, 130, 83, 99];
const SIP_SERVERS: u8 = 120;
const OVERLOAD: u8 = 52;
/// DHCPv6 has one option for names, and one for addresses.
pub(crate) const SERVER_OPTIONS: [(u8, u16); 2] = [(SIP_SERVERS, 21), (SIP_SERVERS, 22)];

/// Whether `uri` is at the host of [`PROXY`].
pub fn is_proxy(uri: &Uri) -> bool {
    PROXY.strip_prefix("sip:") == Some(uri.host())
}

/// A DHCPINFORM that asks for these options (RFC 2131 3.4).
pub(crate) fn inform(
    id: [u8; 4],
    address: Ipv4Addr,
    hardware: [u8; 6],
    wanted: &[(u8, u16)],
) -> Vec<u8> {
    let mut message =
        [&[1, 1, 6, 0], &id[..], &[0; 4], &address.octets(), &[0; 12], &hardware].concat();
    message.resize(236, 0);
    let mut codes: Vec<_> = wanted.iter().map(|codes| codes.0).collect();
    codes.dedup();
    message.extend(COOKIE.into_iter().chain([53, 1, 8, 55, codes.len() as u8]));
    message.extend(codes.into_iter().chain([255]));
    // Old relays drop anything shorter.
    message.resize(300, 0);
    message
}

/// An Information-request for these options (RFC 8415 18.2.6). It does not name the client.
pub(crate) fn information_request([_, a, b, c]: [u8; 4], wanted: &[(u8, u16)]) -> Vec<u8> {
    let codes: Vec<_> =
        wanted.iter().filter(|it| it.1 != 0).flat_map(|it| it.1.to_be_bytes()).collect();
    [&[11, a, b, c, 0, 8, 0, 2, 0, 0, 0, 6, 0, codes.len() as u8], &codes[..]].concat()
}

pub(crate) enum Reply<'a> {
    V4(&'a [u8]),
    /// Its options.
    V6(&'a [u8]),
}

impl<'a> Reply<'a> {
    /// `None` unless it answers the request with this transaction ID.
    pub(crate) fn to(id: [u8; 4], reply: &'a [u8]) -> Option<Self> {
        match reply.split_first_chunk::<4>()? {
            ([7, own @ ..], options) if *own == id[1..] => Some(Self::V6(options)),
            ([2, ..], rest) if rest.starts_with(&id) => Some(Self::V4(reply)),
            _ => None,
        }
    }

    /// The value of an option, by its codes in DHCP and DHCPv6. It is empty if there is none.
    pub(crate) fn option(&self, (v4, v6): (u8, u16)) -> Vec<u8> {
        let mut options = match *self {
            Self::V4(message) => return option(message, v4).unwrap_or_default(),
            Self::V6(options) => options,
        };
        while let [a, b, c, d, rest @ ..] = options
            && let Some((value, rest)) = rest.split_at_checked(u16::from_be_bytes([*c, *d]).into())
        {
            if u16::from_be_bytes([*a, *b]) == v6 && v6 != 0 {
                return value.to_vec();
            }
            options = rest;
        }
        Vec::new()
    }
}

/// The servers in a DHCP or DHCPv6 reply to the request with this transaction ID, best first.
pub fn servers_in_reply(reply: &[u8], id: [u8; 4]) -> Vec<Uri> {
    match Reply::to(id, reply) {
        Some(reply @ Reply::V4(_)) => servers_of_v4(&reply.option(SERVER_OPTIONS[0])),
        Some(reply) => {
            // Names go before addresses (RFC 3319 section 4).
            let [named, addressed] = SERVER_OPTIONS.map(|codes| reply.option(codes));
            let addressed =
                addressed.as_chunks::<16>().0.iter().map(|ip| format!("[{}]", Ipv6Addr::from(*ip)));
            uris(names(&named).into_iter().chain(addressed))
        }
        None => Vec::new(),
    }
}

/// The servers in a lease file of systemd-networkd, dhclient or dhcpcd, if that is for one of
/// `own`.
pub fn servers_in_lease(file: &[u8], own: &[IpAddr]) -> Vec<Uri> {
    if let Some(value) = option(file, SIP_SERVERS) {
        let leased =
            file.get(16..).and_then(|rest| rest.first_chunk::<4>()).map(|ip| IpAddr::from(*ip));
        return if leased.is_some_and(|ip| own.contains(&ip)) {
            servers_of_v4(&value)
        } else {
            Vec::new()
        };
    }
    // dhclient appends, so its last lease is the present one.
    let text = String::from_utf8_lossy(file);
    let lease = text.rsplit("lease {").next().unwrap_or_default();
    let field = |names: &[&str]| {
        let mut lines = lease.lines().map(|line| line.trim().trim_end_matches(';'));
        lines.find_map(|line| names.iter().find_map(|name| line.strip_prefix(name)))
    };
    if !field(&["ADDRESS=", "fixed-address "])
        .and_then(|ip| ip.parse().ok())
        .is_some_and(|ip| own.contains(&ip))
    {
        return Vec::new();
    }
    if let Some(list) = field(&["SIP="]) {
        return uris(list.split_whitespace().map(str::to_owned));
    }
    let octets = field(&["option unknown-120 "]).unwrap_or_default().split(':');
    let value: Result<Vec<_>, _> = octets.map(|octet| u8::from_str_radix(octet, 16)).collect();
    servers_of_v4(&value.unwrap_or_default())
}

/// An option's value, joined from its parts (RFC 3396), those in `file` and `sname` too.
fn option(message: &[u8], code: u8) -> Option<Vec<u8>> {
    let main = message.get(236..)?.strip_prefix(&COOKIE)?;
    let overload = parts(main, OVERLOAD).first().copied().unwrap_or(0);
    let mut value = parts(main, code);
    for (bit, field) in [(1, 108..236), (2, 44..108)] {
        if overload & bit != 0 {
            value.extend(parts(message.get(field)?, code));
        }
    }
    Some(value)
}

/// The joined values of option `wanted`. A broken option hides only those that come after it.
fn parts(mut options: &[u8], wanted: u8) -> Vec<u8> {
    let mut value = Vec::new();
    loop {
        options = match options {
            [0, rest @ ..] => rest,
            [code @ ..=254, length, rest @ ..]
                if let Some((part, rest)) = rest.split_at_checked((*length).into()) =>
            {
                if *code == wanted {
                    value.extend(part);
                }
                rest
            }
            _ => return value,
        };
    }
}

fn servers_of_v4(value: &[u8]) -> Vec<Uri> {
    match value {
        // The first byte gives the encoding: 0 for names, 1 for addresses (RFC 3361 3).
        [0, list @ ..] => uris(names(list)),
        [1, list @ ..] => {
            uris(list.as_chunks::<4>().0.iter().map(|ip| Ipv4Addr::from(*ip).to_string()))
        }
        _ => Vec::new(),
    }
}

/// Names as DNS writes them, with compression.
pub(crate) fn names(list: &[u8]) -> Vec<String> {
    let mut decoder = BinDecoder::new(list);
    let names = std::iter::from_fn(|| Name::read(&mut decoder).ok()).take(MAX_SERVERS);
    names.map(|name| name.to_ascii().trim_end_matches('.').to_owned()).collect()
}

fn uris(hosts: impl IntoIterator<Item = String>) -> Vec<Uri> {
    let uri = |host: String| {
        let uri: Uri = format!("sip:{host}").parse().ok()?;
        // Whoever answers must not be able to aim a call at this machine's own services.
        let is_elsewhere = uri.ip().is_none_or(|ip| !ip.is_unspecified() && !ip.is_loopback());
        (uri.host() == host && is_elsewhere && !is_proxy(&uri)).then_some(uri)
    };
    hosts.into_iter().filter_map(uri).take(MAX_SERVERS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ID: [u8; 4] = [1, 2, 3, 4];

    fn reply(options: &[u8]) -> Vec<u8> {
        let mut reply = [&[2, 1, 6, 0], &ID[..], &[0; 8], &[192, 0, 2, 7]].concat();
        reply.resize(236, 0);
        [&reply, &COOKIE[..], options].concat()
    }

    fn hosts(servers: Vec<Uri>) -> Vec<String> {
        servers.iter().map(|uri| uri.host().to_owned()).collect()
    }

    #[test]
    fn names_may_be_compressed_and_split_over_options() {
        let options = b"\x78\x06\x00\x07exam\x00\x78\x0eple\x03com\x00\x03sip\xc0\x00\xff";
        assert_eq!(
            hosts(servers_in_reply(&reply(options), ID)),
            ["example.com", "sip.example.com"]
        );
        assert_eq!(servers_in_reply(&reply(options), [9; 4]), []);
    }

    #[test]
    fn a_name_that_points_to_itself_or_is_no_host_is_refused() {
        for options in
            [&b"\x78\x03\x00\xc0\x00"[..], b"\x78\x06\x00\x03a;b\x00", b"\x78\x05\x01\x7f\0\0\x01"]
        {
            assert_eq!(servers_in_reply(&reply(options), ID), []);
        }
    }

    #[test]
    fn dhcpv6_names_go_before_addresses() {
        let address = "2001:db8::5".parse::<Ipv6Addr>().unwrap().octets();
        let reply = [b"\x07\x02\x03\x04\0\x16\0\x10", &address[..], b"\0\x15\0\x08\x01p\x04test\0"]
            .concat();
        assert_eq!(hosts(servers_in_reply(&reply, ID)), ["p.test", "[2001:db8::5]"]);
    }

    #[test]
    fn a_lease_counts_only_while_its_address_is_ours() {
        let old = "lease {\n  fixed-address 192.0.2.7;\n  option unknown-120 1:c0:0:2:63;\n}\n";
        let leases = [
            b"ADDRESS=192.0.2.7\nSIP=192.0.2.1\n".to_vec(),
            format!("{old}{}", old.replace(":63", ":1")).into_bytes(),
            reply(&[120, 5, 1, 192, 0, 2, 1, 255]),
        ];
        for lease in leases {
            assert_eq!(hosts(servers_in_lease(&lease, &[[192, 0, 2, 7].into()])), ["192.0.2.1"]);
            assert_eq!(servers_in_lease(&lease, &[[192, 0, 2, 8].into()]), []);
        }
    }
}
