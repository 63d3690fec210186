//! ESP as it arrives, and with a good ICV, so that the IP, UDP and TCP inside are reached too.
#![no_main]

use std::net::IpAddr;
use std::time::{Duration, Instant};

use hmac::{Hmac, KeyInit, Mac};
use md5::Md5;
use sip_core::ipsec::{Agreement, Mechanism, Mode, Ports, SessionKeys, Side, Stack, Suite};
use sip_core::net::{EspPath, Input};

const KEY: [u8; 16] = [1; 16];
const PORTS: Ports = Ports { client: 1, server: 2, client_spi: 1, server_spi: 2 };

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choice, mut rest)) = data.split_first() else { return };
    let (peer_ip, own_ip): (IpAddr, IpAddr) = ([192, 0, 2, 1].into(), [192, 0, 2, 7].into());
    let (mode, path) = match choice & 1 {
        0 => (Mode::Transport, EspPath::Raw(peer_ip)),
        _ => (Mode::UdpTunnel, EspPath::Udp((peer_ip, 4500).into())),
    };
    let suite = Suite::ALL.get(usize::from(choice >> 1)).copied().unwrap_or(Suite::Md5Null);
    let peer = Mechanism { suite, mode, ports: PORTS };
    let agreement = Agreement { peer, own: PORTS, peer_ip, own_ip, security_server: Vec::new() };
    let (mut stack, mut now) = (Stack::new(Side::Ue), Instant::now());
    stack.add_temporary(now, 1, agreement, &SessionKeys { ck: KEY, ik: KEY }, Some(4500));
    let mut sequence = 0_u32;
    while let [flags, length, tail @ ..] = rest
        && let Some((payload, tail)) = tail.split_at_checked((*length).into())
    {
        (rest, sequence) = (tail, sequence + 1);
        now += Duration::from_millis(u64::from(flags >> 2) * 50);
        let mut bytes = [&[0, 0, 0, 1 + (flags & 1)], &sequence.to_be_bytes(), payload].concat();
        let is_signed = flags & 2 == 0;
        if is_signed {
            let tag = Hmac::<Md5>::new_from_slice(&KEY).unwrap().chain_update(&bytes).finalize();
            bytes.extend(&tag.into_bytes()[..12]);
        }
        let (forged, is_alive) = (stack.drops().forged, stack.deadline().is_some());
        stack.handle(now, Input::Esp { path, bytes });
        assert!(is_signed || stack.drops().forged > forged || !is_alive);
        while stack.poll_input().is_some() || stack.poll_output().is_some() {}
    }
});
