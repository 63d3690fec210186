//! DHCP replies and lease files. Whatever they name is a plain SIP host that is not this machine.
#![no_main]

use sip_core::dhcp;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut reply = vec![2, 1, 6, 0, 0, 0, 0, 0];
    reply.resize(236, 0);
    reply.extend([99, 130, 83, 99].iter().chain(data));
    let replies = [data, &reply, &[&[7, 0, 0, 0], data].concat()]
        .map(|it| dhcp::servers_in_reply(it, [0; 4]));
    _ = [data, &reply].map(|it| sip_core::location::network::Hints::in_reply(it, [0; 4]));
    let leased = dhcp::servers_in_lease(data, &[[192, 0, 2, 7].into()]);
    for server in replies.into_iter().flatten().chain(leased) {
        assert_eq!(server.to_string(), format!("sip:{}", server.host()));
        assert!(server.ip().is_none_or(|ip| !ip.is_loopback()));
    }
});
